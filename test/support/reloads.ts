// Puts each of the later files in the place of the first, and prints what came of each reload.
import { renameSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { createFeatures } from '../../src';

const { values, positionals } = parseArgs({
  options: { fill: { type: 'string', default: '0' } },
  allowPositionals: true,
});
const [config, ...files] = positionals;
const features = createFeatures({ config });
const ballast = [];
const alive = setInterval(() => ballast, 1000);
const results = [];

function next(result) {
  if (result) results.push(result);
  if (files.length > 0) return renameSync(files.shift(), config);
  console.log(JSON.stringify(results));
  clearInterval(alive);
}

while (process.memoryUsage().heapUsed < values.fill * 2 ** 20) ballast.push(Array(2 ** 17).fill(0));
features.on('change', () => next('loaded'));
features.on('problem', ({ code, message }) =>
  next(`${code} ${features.evaluate().has('x')} ${message.slice(0, 500)}`),
);
next();
