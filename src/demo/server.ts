import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { ConfigError, createFeatures, fileStore } from 'express-features';
import { featureMonitor } from 'express-features/monitor';
import { createDemo } from './app';

const STORE = process.env.FEATURES_STORE || 'data/features.json';

function stop(message: string): never {
  console.error(message);
  process.exit(1);
}

function start(port: string): void {
  if (!/^\d+$/.test(port) || Number(port) > 65535) {
    stop(`PORT must be a number from 0 to 65535, not "${port}".`);
  }
  const features = createFeatures({
    config: 'config/features.yml',
    environment: process.env.FEATURES_ENV || 'development',
    store: fileStore(STORE),
  });
  features.on('change', ({ names }) => console.log(`Changed: ${names.join(', ')}`));

  const choices = join(dirname(STORE), 'choices.json');
  const server = createServer(createDemo(features, featureMonitor(features), choices));
  // Closing saves the monitor's latest counts. npm passes Ctrl-C on, so it may come twice.
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.on(signal, () => void features.close().then(() => process.exit()));
  server.on('error', ({ message }) => stop(`${message}\nChoose another port: PORT=3001 npm start`));
  server.listen(Number(port), 'localhost', () => {
    const url = `http://localhost:${(server.address() as AddressInfo).port}`;
    console.log(`The demo is at ${url}

Things to try:
  Press "Try it now" in the banner   a redesign at the same URL, until you switch back
  View as Reader                     a new home page takes over /
  View as Admin                      a Lists section appears
  View as Beta tester                ${url}/lending stops being a 404
  View as Premium                    ${url}/catalogue gains a column
  Compare the accounts' home pages   a 50% rollout of a suggestion, in two variants
  Add ?debug=true to any URL         which flags are on, and why
  View as Admin, then open Flags     the dashboard, at ${url}/admin
  There, turn the toolbar on         try any flag on the page itself, in your browser alone
  Open Rollouts, and send visitors   a good flag climbs to 100%, and a broken one is taken back
  Edit config/features.yml           it takes effect without a restart
  Switch a flag from another shell   npm run features -- set lists enabled --store ${STORE}`);
  });
}

try {
  start(process.env.PORT?.trim() || '3000');
} catch (error) {
  if (error instanceof ConfigError) stop(error.message);
  throw error;
}
