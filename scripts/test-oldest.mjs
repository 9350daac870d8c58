// Runs the tests in a scratch copy that has the oldest version of each dependency and peer that
// package.json allows. The lock file has recent versions, so nothing else tests these.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import semver from 'semver';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
// The optional peers' ranges are open, so that an app with an old one for other work can install us.
const supported = {
  '@openfeature/server-sdk': '^1.18',
  ioredis: '^5 || ^6',
  pg: '^8.12',
  redis: '^5 || ^6',
};
const ranges = { ...manifest.dependencies, ...manifest.peerDependencies, ...supported };
const scratch = mkdtempSync(join(tmpdir(), 'features-oldest-'));

// Versions are under test here, so a short run of each property test is enough.
process.env.RUNS ??= '50';

const npm = (...args) => execFileSync('npm', args, { cwd: scratch, stdio: 'inherit' });

/** The oldest version in each part of a range: `^4.18.0 || ^5.0.0` has 4.18.0 and 5.0.0. */
const floorsOf = (name) => ranges[name].split('||').map((part) => semver.minVersion(part).version);

function testWith(versions, ...jestOptions) {
  console.log('Testing with', versions);
  const dependencies = { ...manifest.devDependencies, ...versions };
  const pinned = { ...manifest, dependencies, devDependencies: {}, peerDependencies: {} };
  writeFileSync(join(scratch, 'package.json'), JSON.stringify(pinned));
  // Some test tools ask for newer peers than we do. That must not move our versions.
  npm('install', '--legacy-peer-deps', '--ignore-scripts', '--prefer-offline', '--no-audit');
  npm('test', '--', ...jestOptions);
}

try {
  const filter = (path) => !['node_modules', 'dist', '.git'].includes(basename(path));
  cpSync('.', scratch, { recursive: true, filter });

  const oldest = Object.fromEntries(Object.keys(ranges).map((name) => [name, floorsOf(name)[0]]));
  // One run covers both majors of Express: see jest.config.ts.
  const [express4, express] = floorsOf('express');
  Object.assign(oldest, { express, express4: `npm:express@${express4}` });
  testWith(oldest, '--testPathIgnorePatterns', '\\.browser\\.', 'test/package/');

  // One run covers the second major of both. Sentinel through `redis` begins there.
  const [[, redis], [, ioredis]] = [floorsOf('redis'), floorsOf('ioredis')];
  testWith({ ...oldest, redis, ioredis }, 'stores/redis');
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
