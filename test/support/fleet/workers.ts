import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterTest } from '../cleanup';
import { ROOT } from '../flags';
import { scriptOf } from '../stores';

const METHODS = 'ready sync set reset revert history status flagsOn variant'.split(' ');

/** The code of the error for a call whose worker was killed before it answered. */
export const KILLED = 'KILLED';
const unanswered = { error: { code: KILLED, message: 'The worker did not answer.' } };

/**
 * The features of another process, with `flags` on the store at `path` or `url`. Every method is
 * async. `problems` collects what it reports, and a crash counts as one.
 */
export function spawnWorker(settings, execArgv = []) {
  const script = scriptOf('fleet/worker-process');
  const waiting = new Map();
  const problems = [];
  let calls = 0;
  let child, exited;

  function start() {
    // With no backup to answer from, a read before the store has loaded is rightly reported.
    const expected = settings.backup && !existsSync(settings.backup) ? ['NOT_READY'] : [];
    child = fork(script, [JSON.stringify(settings)], {
      env: { ...process.env, NODE_PATH: join(ROOT, 'node_modules') },
      execArgv,
    });
    child.on('message', (message) => {
      if (!message.problem) waiting.get(message.id)(message);
      else if (!expected.includes(message.problem.code)) problems.push(message.problem);
    });
    exited = once(child, 'close').then(([status, signal]) => {
      if (signal !== 'SIGKILL') problems.push({ code: 'CRASHED', message: `${signal ?? status}` });
      for (const settle of waiting.values()) settle(unanswered);
    });
  }

  async function call(method, args) {
    const id = calls++;
    const { value, error } = await new Promise((resolve) => {
      waiting.set(id, resolve);
      child.send({ id, method, args }, (failure) => failure && resolve(unanswered));
    });
    waiting.delete(id);
    if (error) throw Object.assign(new Error(error.message), error);
    return value;
  }

  async function kill() {
    child.kill('SIGKILL');
    await exited;
  }

  start();
  afterTest(kill);
  return {
    ...Object.fromEntries(METHODS.map((method) => [method, (...args) => call(method, args)])),
    problems,
    kill,
    restart: start,
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
  };
}
