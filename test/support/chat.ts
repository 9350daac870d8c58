import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { listen } from './apps';
import { ROOT } from './flags';

/** A chat's webhook on loopback, and the manual's own `notify`, pointed at it. */
export async function mockChat(status = 200) {
  const messages = [];
  const url = await listen(
    express().post('/hook', express.json(), (req, res) => {
      messages.push(req.body.text);
      res.sendStatus(status);
    }),
  );
  const manual = readFileSync(join(ROOT, 'docs/dashboard.md'), 'utf8');
  const [, recipe] = /## Telling the team\n[^`]*```js\n([^]*?)\n\n/.exec(manual);
  const env = { CHAT_WEBHOOK: `${url}/hook` };
  const notify = new Function('process', `${recipe}; return notify;`)({ env });
  return { messages, notify, recipe };
}
