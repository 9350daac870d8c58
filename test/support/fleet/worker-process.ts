// One process of an app. It makes the calls that its parent sends, and sends back the outcomes.
import { createFeatures, fileStore } from 'express-features';
import { postgresStore } from 'express-features/postgres';
import { redisStore } from 'express-features/redis';

const { flags, path, url, backup = false } = JSON.parse(process.argv[2]);

function store() {
  if (path) return fileStore(path);
  return url.startsWith('redis:') ? redisStore({ url, backup }) : postgresStore({ url, backup });
}

const features = createFeatures({ config: { features: flags }, store: store() });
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
