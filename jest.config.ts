/** @jest-config-loader-options {"transpileOnly": true} */
import type { Config } from 'jest';

const moduleNameMapper = {
  '^express-features$': '<rootDir>/src/index.ts',
  '^express-features/(redis|postgres|admin|openfeature|testing)$': '<rootDir>/src/$1',
  // express-async-errors patches the insides of Express 4.
  '^express/(lib/router.*)$': 'express4/$1',
};

const shared: Config = {
  roots: ['<rootDir>/src', '<rootDir>/test'],
  transform: { '\\.ts$': '<rootDir>/test/support/transform.mjs' },
  setupFilesAfterEnv: ['<rootDir>/test/support/setup.ts'],
};

const config: Config = {
  testTimeout: 30_000,
  projects: [
    {
      ...shared,
      displayName: 'main',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      moduleNameMapper,
    },
    {
      // The same tests again, with Express 4 in both the app and the library.
      ...shared,
      displayName: 'express 4',
      globals: { EXPRESS_VERSION: 4 },
      testMatch: ['<rootDir>/test/{express,templates,admin,openfeature}/**/*.test.ts'],
      moduleNameMapper: { ...moduleNameMapper, '^express$': 'express4' },
    },
  ],
};

export default config;
