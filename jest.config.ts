/** @jest-config-loader-options {"transpileOnly": true} */
import { availableParallelism } from 'node:os';
import type { Config } from 'jest';

const moduleNameMapper = {
  '^express-features$': '<rootDir>/src/index.ts',
  '^express-features/(redis|postgres|admin|monitor|openfeature|testing)$': '<rootDir>/src/$1',
  // express-async-errors patches the insides of Express 4.
  '^express/(lib/router.*)$': 'express4/$1',
};

const shared: Config = {
  roots: ['<rootDir>/src', '<rootDir>/test'],
  transform: { '\\.ts$': '<rootDir>/test/support/transform.mjs' },
  setupFilesAfterEnv: ['<rootDir>/test/support/setup.ts'],
  // Jest's sandbox looks a global up slowly on each use. This makes the busiest ones local.
  sandboxInjectedGlobals: ['Array', 'JSON', 'Map', 'Math', 'Number', 'Object', 'Set', 'String'],
};

export const main: Config = {
  ...shared,
  displayName: 'main',
  testMatch: ['<rootDir>/test/**/*.test.ts'],
  moduleNameMapper,
};

const config: Config = {
  testTimeout: 30_000,
  // Jest would leave a core idle, and so do tests that wait for a server, a file watcher or a lock.
  maxWorkers: availableParallelism() + 2,
  projects: [
    main,
    {
      // The tests that concern Express, again with Express 4 in both the app and the library.
      ...shared,
      displayName: 'express 4',
      globals: { EXPRESS_VERSION: 4 },
      testMatch: [
        '<rootDir>/test/{express,openfeature}/**/*.test.ts',
        '<rootDir>/test/templates/{banner,other-engines,render-scope}.test.ts',
        '<rootDir>/test/admin/{import,pages,toolbar}.test.ts',
        '<rootDir>/test/monitor/{requests,no-set-up}.test.ts',
      ],
      moduleNameMapper: { ...moduleNameMapper, '^express$': 'express4' },
    },
  ],
};

export default config;
