import { execFile } from 'node:child_process';
import { appendFileSync, cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT, tempFolder } from '../support/flags';

const COPIED = ['src', 'views', 'docs', 'config', 'test', 'package.json', 'jest.config.ts'];

it("passes the tests that know every filter, with the guide's filter added as it says", async () => {
  const copy = tempFolder();
  for (const name of [...COPIED, 'README.md', 'tsconfig.json'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const read = (path) => readFileSync(join(copy, path), 'utf8');
  const edit = (path, from, to) => writeFileSync(join(copy, path), read(path).replace(from, to));

  const guide = read('docs/contributing.md');
  const [, code, path] = /```ts\n(\/\/ (src\/rules\/filters\/plan\.ts)[^]*?)```/.exec(guide);
  const [, sample] = /`SAMPLES`.*? here `(.*?)`/.exec(guide);
  writeFileSync(join(copy, path), code);
  edit('src/rules/registry.ts', /^/, "import { plan } from './filters/plan';\n");
  edit('src/rules/registry.ts', 'REPLACEABLE = [', '$&plan,');
  edit('test/rules/registry.test.ts', 'SAMPLES = {', `$&${sample},`);
  appendFileSync(join(copy, 'docs/reference/filters.md'), '\n## plan\n\nIt takes a `plan`.\n');

  const tests = ['rules/registry', 'docs/reference', 'docs/schema'].map((it) => `test/${it}`);
  const args = [require.resolve('jest/bin/jest'), '--runInBand', '--verbose', ...tests];
  const { stderr } = await promisify(execFile)(process.execPath, args, { cwd: copy });
  expect(stderr).toMatch(/the filter plan\n[^]*Test Suites: 3 passed/);
}, 180_000);
