// A reader's own folder, with the package installed and a real shell.
import { execFile } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { build } from 'esbuild';
import { ROOT, tempFolder, writeFiles } from '../support/flags';

const PROGRAMS = `set -e
node() { "$NODE" "$@"; }
npx() { shift; node node_modules/express-features/dist/cli/bin.js "$@"; }`;

let packageFiles;

/** Stripping the types is much quicker than a build. */
async function compile() {
  const { outputFiles } = await build({
    entryPoints: [`${ROOT}/src/**/*.ts`],
    outdir: join(ROOT, 'dist'),
    format: 'cjs',
    write: false,
  });
  return {
    ...Object.fromEntries(outputFiles.map(({ path, text }) => [relative(ROOT, path), text])),
    'package.json': readFileSync(join(ROOT, 'package.json')),
  };
}

export async function installedApp(files = {}) {
  const outside = tempFolder();
  const folder = writeFiles(join(outside, 'app'), { 'package.json': '{}', ...files });
  const installed = join(folder, 'node_modules/express-features');
  writeFiles(installed, await (packageFiles ??= compile()));
  symlinkSync(join(ROOT, 'views'), join(installed, 'views'));
  symlinkSync(join(ROOT, 'node_modules'), join(outside, 'node_modules'));

  const shell = (lines, variables = {}) =>
    new Promise((resolve) => {
      const env = { PATH: process.env.PATH, NODE: process.execPath, ...variables };
      execFile(
        'sh',
        ['-c', `${PROGRAMS}\n${lines}`],
        { cwd: folder, env },
        (error, stdout, stderr) =>
          resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
      );
    });
  return {
    folder,
    shell,
    /** Runs lines that must succeed, and returns what they print. */
    async run(lines, variables) {
      const result = await shell(lines, variables);
      if (result.code !== 0) throw new Error(`${lines}\n${result.stdout}${result.stderr}`);
      return result.stdout;
    },
    read: (name) => readFileSync(join(folder, name), 'utf8'),
    write: (more) => writeFiles(folder, more),
  };
}
