import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/flags';
import { project } from '../support/retire';

const X = "req.features.has('x')";
const compilerOptions = {
  strict: true,
  noUnusedParameters: true,
  noUnusedLocals: true,
  lib: ['es5'],
  types: [],
  skipLibCheck: true,
};
const BASE = {
  'tsconfig.base.json': JSON.stringify({ compilerOptions }),
  'tsconfig.json': '{ "extends": "./tsconfig.base.json", "include": ["src"] }',
  'src/globals.d.ts':
    'interface Req { features: { has(name: string): boolean } }\ndeclare const req: Req;',
};

async function retireIn(files, { hasCompiler = true, options = [] } = {}) {
  const app = project({ ...BASE, ...files });
  if (hasCompiler) {
    mkdirSync(join(app.folder, 'node_modules'));
    symlinkSync(join(ROOT, 'node_modules/typescript'), join(app.folder, 'node_modules/typescript'));
  }
  return { ...app, ...(await app.run('retire', 'x', '--off', '--write', ...options)) };
}

(globalThis.IS_QUICK ? describe.skip : describe)("retire and the project's compiler", () => {
  it('leaves a file that would gain an error, and not one that had an error before', async () => {
    const narrowed = `export let mode = ${X} ? 1 : 'old';\nmode = 2;`;
    const { code, read, stderr, folder } = await retireIn({
      'src/a.ts': narrowed,
      'src/b.ts': `if (${X}) {\n  console;\n}\nexport const n: number = 'wrong';`,
    });
    expect([code, read('src/a.ts'), read('src/b.ts')]).toEqual([
      1,
      narrowed,
      "export const n: number = 'wrong';",
    ]);
    expect(stderr).toMatch(/a.ts:1:36 {2}left .*type error \(TS2322: .*by hand/);
    expect(readdirSync(folder).filter((name) => name.includes('buildinfo'))).toEqual([]);
  });

  it('leaves the file whose rewrite gives another file an error', async () => {
    const source = `export const mode = ${X} ? 'new' : 'old';`;
    const { code, read, stderr } = await retireIn({
      'src/mode.ts': source,
      'src/deep/page.ts': "import { mode } from '../mode';\nexport const isNew = mode === 'new';",
      'src/other.ts': `export const n = ${X} ? 1 : 2;`,
    });
    expect([code, read('src/mode.ts'), read('src/other.ts')]).toEqual([
      1,
      source,
      'export const n = 2;',
    ]);
    expect(stderr).toMatch(/mode.ts:1:38 .*TS2367 at \S*page.ts:2:22/);
  });

  it('checks with each tsconfig that includes the file', async () => {
    const source = `export const mode = ${X} ? 'new' : 'old';`;
    const { code, read } = await retireIn({
      'src/lib/tsconfig.json':
        '{ "extends": "../../tsconfig.base.json", "include": [".", "../*.d.ts"] }',
      'src/lib/mode.ts': source,
      'src/page.ts': "import { mode } from './lib/mode';\nexport const isNew = mode === 'new';",
    });
    expect([code, read('src/lib/mode.ts')]).toEqual([1, source]);
  });

  it('marks a parameter that is no longer used', async () => {
    const { code, read } = await retireIn({
      'src/a.ts': `export const page = (req: Req, n: number) => (${X} ? 0 : n);`,
    });
    expect([code, read('src/a.ts')]).toEqual([
      0,
      'export const page = (_req: Req, n: number) => n;',
    ]);
  });

  it('removes what its settings forbid to be unused, and keeps calls', async () => {
    const source = `const LIMIT = 2;
/** Old. */
function cut(n: number) { return n % LIMIT; }
export class Page {
  show(load: () => number) {
    const n = load();
    return ${X} ? this.old(n) : 0;
  }
  private old(n: number) { return cut(n); }
}
`;
    const { code, read } = await retireIn({ 'src/a.ts': source });
    expect([code, read('src/a.ts')]).toEqual([
      0,
      'export class Page {\n  show(load: () => number) {\n    load();\n    return 0;\n  }\n}\n',
    ]);
  });

  it('keeps the entry while a type needs its line in FeatureRegistry', async () => {
    const registry = 'interface FeatureRegistry {\n  x: true;\n  y: true;\n}\n';
    const files = {
      'src/flags.d.ts': registry,
      'src/a.ts': 'export const all: FeatureRegistry = { x: true, y: true };',
    };
    const kept = await retireIn(files);
    expect([kept.code, kept.read('src/flags.d.ts'), kept.stderr]).toEqual([
      1,
      registry,
      expect.stringContaining('TS2353'),
    ]);
    const gone = await retireIn({ ...files, 'src/a.ts': '' });
    expect([gone.code, gone.read('src/flags.d.ts')]).toEqual([
      0,
      'interface FeatureRegistry {\n  y: true;\n}\n',
    ]);
  });

  it('says so when it could not check', async () => {
    const files = { 'src/a.ts': `export const n = ${X} ? 1 : 2;` };
    expect(await retireIn(files, { hasCompiler: false })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('TypeScript is not installed'),
    });
    const broken = { ...files, 'tsconfig.json': '{ "compilerOptions": { "stict": true } }' };
    expect(await retireIn(broken)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/could not be type-checked.*stict/),
    });
  });
});
