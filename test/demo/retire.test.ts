import { execFileSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { withFeatures } from 'express-features/testing';
import request from 'supertest';
import { parse } from 'yaml';
import { accounts } from '../../src/demo/accounts';
import { createDemo } from '../../src/demo/app';
import { cli } from '../support/cli';
import { open, ROOT } from '../support/flags';

const CONFIG = 'config/features.yml';
const { features: flags } = parse(readFileSync(join(ROOT, CONFIG), 'utf8'));
const retirable = Object.entries(flags).filter(([, flag]) => !flag.permanent);
const cases = retirable.flatMap(([name, { variants }]) => [
  [name, false],
  ...(variants?.map((variant) => [name, variant.name]) ?? [[name, true]]),
]);

let scratch;
beforeAll(() => {
  scratch = mkdtempSync(join(tmpdir(), 'features-retire-'));
  symlinkSync(join(ROOT, 'node_modules'), join(scratch, 'node_modules'), 'junction');
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

function copyOfDemo(name) {
  const copy = join(scratch, name);
  mkdirSync(copy);
  // The package's own name leads the copy's stylesheet to the mixin.
  for (const part of ['src/demo', 'views/demo', 'views/styles', CONFIG, 'package.json']) {
    cpSync(join(ROOT, part), join(copy, part), { recursive: true });
  }
  return copy;
}

/** What each account sees, less the flag's own class and its line in the debug panel. */
async function pagesOf(app, flag) {
  const pages = {};
  for (const account of accounts.keys()) {
    const agent = request.agent(app).set('Cookie', 'features_visitor=fixed');
    await agent.post('/account').type('form').send({ account });
    for (const path of ['/', '/catalogue?debug=true', '/lending', '/preview']) {
      const { status, text } = await agent.get(path);
      const page = text
        .replace(`feat--${flag}`, '')
        .replace(new RegExp(`<dt><code>${flag}<[^]*?</dd>`), '');
      pages[`${account} ${path}`] = `${status} ${page.replace(/\s+/g, ' ')}`;
    }
  }
  return pages;
}

describe("retiring the demo's flags", () => {
  it.each(cases)('%s as %s leaves the pages as they are with it forced', async (flag, answer) => {
    const copy = copyOfDemo(`${flag}-${answer}`);
    const side =
      answer === false ? ['--off'] : ['--on', ...(answer === true ? [] : ['--variant', answer])];
    const config = ['--config', join(copy, CONFIG)];
    const paths = ['src/demo', 'views/demo'].map((part) => join(copy, part));
    expect(await cli('retire', flag, ...paths, ...side, '--write', ...config)).toMatchObject({
      code: 0,
    });
    expect(await cli('check', ...paths, ...config)).toMatchObject({ code: 0 });

    const original = open({ config: join(ROOT, CONFIG) });
    const expected = await withFeatures(original, { [flag]: answer }, () =>
      pagesOf(createDemo(original), flag),
    );
    const retired = open({ config: join(copy, CONFIG), strict: true });
    expect(
      await pagesOf(jest.requireActual(join(copy, 'src/demo/app')).createDemo(retired), flag),
    ).toEqual(expected);
  });

  it('leaves copies that type-check', () => {
    const paths = {
      'express-features': [join(ROOT, 'src/index.ts')],
      'express-features/admin': [join(ROOT, 'src/admin/index.ts')],
      'express-features/monitor': [join(ROOT, 'src/monitor/index.ts')],
    };
    // One program for all of them, in which the session's type may be declared only once.
    const roots = cases.map(([flag, answer]) => `${flag}-${answer}`);
    for (const root of roots)
      writeFileSync(
        join(scratch, root, 'src/demo/accounts.ts'),
        `export * from ${JSON.stringify(join(ROOT, 'src/demo/accounts'))};`,
      );
    const tsconfig = {
      extends: join(ROOT, 'tsconfig.json'),
      compilerOptions: { paths },
      include: roots.map((root) => `${root}/src`),
    };
    writeFileSync(join(scratch, 'tsconfig.json'), JSON.stringify(tsconfig));
    const tsc = [join(ROOT, 'test/support/type-check.mjs')];
    const checked = execFileSync(process.execPath, tsc, { cwd: scratch, encoding: 'utf8' });
    expect(checked.match(/demo\/app\.ts$/gm)).toHaveLength(cases.length);
  }, 120_000);
});
