// An app's own tests, under real Jest. Each file loads the app afresh, and none closes anything.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { printTable } from './measure.js';

const FILES = 20;
const inRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

const SETUPS = {
  'No flags': '',
  'The quick start': `
    const features = flags.createFeatures({ config: 'features.yml' });
    flags.addFeatureHelpers(env, features);
    app.use(flags.featureMiddleware(features));`,
  'With a file store, the monitor and a listener': `
    const features = flags.createFeatures({ config: 'features.yml', store: flags.fileStore('store.json') });
    features.on('change', () => app.emit('flags'));
    flags.addFeatureHelpers(env, features);
    app.use(flags.featureMiddleware(features), require('./dist/monitor').featureMonitor(features));`,
};

const testFile = (setup) => `
  const flags = require('./dist');
  const app = require('express')();
  const env = require('nunjucks').configure('.', { express: app });
  // It stands for the rest of an app.
  app.locals.data = new Array(1e6).fill(0.5);
  ${setup}
  app.get('/', (req, res) => res.json(req.features ?? []));
  test('answers', () => require('supertest')(app).get('/').expect(200));`;

function heapsWith(setup) {
  const folder = mkdtempSync(join(tmpdir(), 'features-jest-'));
  try {
    cpSync(inRoot('dist'), join(folder, 'dist'), { recursive: true });
    symlinkSync(inRoot('node_modules'), join(folder, 'node_modules'));
    writeFileSync(join(folder, 'package.json'), '{ "jest": { "transform": {} } }');
    writeFileSync(join(folder, 'features.yml'), 'features: { lists: enabled }');
    for (let n = 0; n < FILES; n++) writeFileSync(join(folder, `${n}.test.js`), testFile(setup));
    const args = ['--expose-gc', inRoot('node_modules/jest/bin/jest.js'), '-i', '--logHeapUsage'];
    const { status, stderr } = spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
    if (status !== 0) throw new Error(stderr);
    return [...stderr.matchAll(/(\d+) MB heap size/g)].map(([, megabytes]) => Number(megabytes));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function jest() {
  printTable("Jest's heap after each test file that loads an app, MB", [
    ['App', 'File 5', 'File 10', `File ${FILES}`],
    ...Object.entries(SETUPS).map(([label, setup]) => {
      const heaps = heapsWith(setup);
      return [label, heaps[4], heaps[9], heaps[FILES - 1]];
    }),
  ]);
}
