import express from 'express';
import { listen } from './apps';
import { readSamples, runSample } from './samples';

/** A chat's webhook on loopback, and the manual's own `notify`, pointed at it. */
export async function mockChat(status = 200) {
  const messages = [];
  const url = await listen(
    express().post('/hook', express.json(), (req, res) => {
      messages.push(req.body.text);
      res.sendStatus(status);
    }),
  );
  const code = readSamples('docs/guides/chat.md')('js', 'function notify');
  const { notify } = runSample(code, { process: { env: { CHAT_WEBHOOK: `${url}/hook` } } });
  return { messages, notify };
}
