import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterTest } from './cleanup';

/** `describe` for tests that need a program: skipped aloud without it, and failed in CI. */
export function describeWith(what, path) {
  if (path) return describe;
  if (process.env.CI === 'true') {
    return (title) =>
      it(title, () => {
        throw new Error(`${what} is not installed, and CI=true does not allow skipping.`);
      });
  }
  return (title, tests) => {
    process.stderr.write(`SKIPPED: "${title}" needs ${what}, which is not installed.\n`);
    describe.skip(title, tests);
  };
}

/** Starts a server and waits for the URL that it prints. It is stopped when the test ends. */
export function startServer(args, { cwd, env = {} }) {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, PORT: '0', ...env } });
  const exited = once(child, 'close');
  afterTest(() => child.kill() && exited);
  return new Promise((resolve, reject) => {
    let output = '';
    child.stderr.on('data', (chunk) => (output += chunk));
    child.stdout.on('data', (chunk) => {
      output += chunk;
      const url = /http:\/\/localhost:\d+/.exec(output)?.[0];
      if (url)
        resolve({ url, output: () => output, stop: (signal) => child.kill(signal) && exited });
    });
    exited.then(() => reject(new Error(`The server stopped:\n${output}`)));
  });
}
