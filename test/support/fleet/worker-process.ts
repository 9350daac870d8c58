// One process of an app. It makes the calls that its parent sends, and sends back the outcomes.
import { createFeatures } from '../../../src';
import { storeAt } from '../store-at';

const { flags, path, url, backup = false } = JSON.parse(process.argv[2]);

const features = createFeatures({
  config: { features: flags },
  store: storeAt(path ?? url, backup),
});
features.on('problem', ({ code, message }) => process.send({ problem: { code, message } }));

const views = {
  flagsOn: () => features.evaluate().toJSON().sort(),
  variant: (name) => features.evaluate().variant(name),
};

process.on('message', async ({ id, method, args }) => {
  try {
    process.send({ id, value: await (views[method] ?? features[method]).apply(features, args) });
  } catch ({ code, message }) {
    process.send({ id, error: { code, message } });
  }
});
