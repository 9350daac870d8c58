// A function on a serverless host: it answers a request, and is frozen as soon as it has.
import { createFeatures } from '../../src';
import { storeAt } from './store-at';

const config = { features: { lists: 'enabled' } };
const features = createFeatures({ config, store: storeAt(process.argv[2]) });
const problems = [];
features.on('problem', ({ code }) => problems.push(code));

process.on('message', async (request) => {
  if (request === 'sync') await features.sync();
  else await new Promise((resolve) => setTimeout(resolve, 2));
  const answer = { isOn: features.evaluate().has('lists'), problems };
  process.send(answer, () => process.kill(process.pid, 'SIGSTOP'));
});
features.ready().then(() => process.send('ready'));
