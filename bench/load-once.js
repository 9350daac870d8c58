// Prints how long this process takes to load Express and Nunjucks, and then the package and a config.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);
const config = fileURLToPath(new URL('../config/features.yml', import.meta.url));

const start = performance.now();
require('../node_modules/express');
require('../node_modules/nunjucks');
const middle = performance.now();
require('../dist/index.js').createFeatures({ config });
console.log(JSON.stringify([middle - start, performance.now() - middle]));
