/** @jest-config-loader-options {"transpileOnly": true} */
import type { Config } from 'jest';
import everything, { main } from './jest.config';

// Each property test tries its first 50 cases. `npm test` tries hundreds.
process.env.RUNS ??= '50';

const SLOWEST = [
  'small-heap.test.ts',
  'test/demo/retire.test.ts',
  'test/monitor/stores.test.ts',
  'test/docs/contributing.test.ts',
];

/** The tests that need no browser, database or install, without the repeat on Express 4. */
const config: Config = {
  ...everything,
  projects: [
    {
      ...main,
      testPathIgnorePatterns: ['\\.browser\\.test\\.ts$', '<rootDir>/test/package/', ...SLOWEST],
      // Read by `describeOnServer`, since some files hold tests both with and without a database.
      globals: { IS_QUICK: true },
    },
  ],
};

export default config;
