// Makes a change, waits until it is listening for others, and ends without `features.close()`.
import Module from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { createFeatures } from '../../src';
import { redisStore } from '../../src/redis';
import { driverOf } from '../../src/stores/store';
import { closeClient, newClient } from './redis-clients';

const { library, place, url, missing } = JSON.parse(process.argv[2]);

const load = Module._load;
Module._load = (name, ...rest) => load(name === missing ? './not-installed' : name, ...rest);

async function main() {
  const client = library && newClient(library, place);
  await client?.connect();
  const store = redisStore({ url, client, backup: false });
  const features = createFeatures({ config: { features: { lists: 'on', search: 'off' } }, store });
  const problems = [];
  features.on('problem', ({ message }) => problems.push(message));
  await features.set('lists', 'disabled');
  for (let tries = 0; tries < 1000 && !features.evaluate().has('search'); tries++) await sleep(20);
  if (client) await closeClient(client);
  process.on('exit', () => console.log(JSON.stringify({ label: driverOf(store).label, problems })));
}

void main();
