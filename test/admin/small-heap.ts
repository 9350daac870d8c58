import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import request from 'supertest';
import { afterTest } from '../support/cleanup';
import { ROOT } from '../support/flags';
import { scriptOf } from '../support/stores';

export const NO_ROOM = /more memory than is free/;

export async function smallDashboard(...args) {
  const child = fork(scriptOf('small-dashboard'), args, {
    env: { ...process.env, NODE_PATH: join(ROOT, 'node_modules') },
    execArgv: ['--max-old-space-size=96'],
  });
  afterTest(() => child.kill('SIGKILL'));
  const [{ url }] = await once(child, 'message');
  return Object.assign(request(url), { child });
}
