import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { fromText, problemsOf, ROOT, tempFile, withFlags } from '../support/flags';

const manyFlags = (count) => Array.from({ length: count }, (_, index) => [`f${index}`, 'on']);
const nested = (depth) => `${'['.repeat(depth - 1)}on${']'.repeat(depth - 1)}`;

function aliasBomb() {
  const levels = Array.from({ length: 12 }, (_, level) => {
    const item = level === 0 ? 'on' : `*l${level - 1}`;
    return `l${level}: &l${level} [${Array(10).fill(item).join(', ')}]\n`;
  });
  return levels.join('');
}

describe('the limits', () => {
  it('refuse a file over 16 MiB', () => {
    expect(problemsOf(`features: {}\n#${'x'.repeat(16 * 1024 * 1024)}`)).toEqual([
      '1:1 The file is over the limit of 16 MiB.',
    ]);
  });

  it('allow 50,000 flags and no more', () => {
    expect(
      withFlags(Object.fromEntries(manyFlags(50_000)))
        .evaluate()
        .toJSON(),
    ).toHaveLength(50_000);
    expect(problemsOf({ features: Object.fromEntries(manyFlags(50_001)) })).toEqual([
      'features There are more flags than the limit of 50,000.',
    ]);
  });

  it('stop reading a file once it has too many flags', () => {
    const lines = manyFlags(200_000).map(([name]) => `  ${name}: on\n`);
    expect(problemsOf(`features:\n${lines.join('')}`)).toEqual([
      expect.stringMatching(/^5000\d:\d+ There are more flags than the limit of 50,000/),
    ]);
  });

  it('allow rules 32 deep and no more', () => {
    expect(
      fromText(`features:\n  x: ${nested(32)}`)
        .evaluate()
        .has('x'),
    ).toBe(true);
    expect(problemsOf(`features:\n  x: ${nested(33)}`)).toEqual([
      '2:38 Rules are nested over the limit of 32 deep in flag "x".',
    ]);
  });

  it('refuse nesting that would overflow the stack, written out or through aliases', () => {
    const chain = Array.from({ length: 5000 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}]\n`);
    for (const text of [
      `features:\n  x: ${nested(100_000)}`,
      `a0: &a0 on\n${chain.join('')}features:\n  x: *a5000`,
    ]) {
      expect(problemsOf(text)).toEqual([expect.stringContaining('limited to 32 deep')]);
    }
  });

  it('refuse aliases that expand past 2 million nodes, if a flag uses them', () => {
    expect(problemsOf(`${aliasBomb()}features:\n  x: *l11`)).toEqual([
      '13:1 The config is over the limit of 2 million nodes, aliases expanded.',
    ]);
    expect(fromText(`${aliasBomb()}features:\n  x: *l1`).evaluate().has('x')).toBe(true);
  });
});

describe('a file with too many nodes, reloaded in a process with a 256 MB heap', () => {
  const APP = `
    const [config, huge] = process.argv.slice(1);
    const features = require('./src').createFeatures({ config });
    const alive = setInterval(() => {}, 1000);
    features.on('problem', ({ code, message }) => {
      console.log(code, features.evaluate().has('x'), message);
      clearInterval(alive);
    });
    require('node:fs').renameSync(huge, config);`;
  const users = 'features:\n  x:\n    filter: users\n    users:';

  const shapes = [
    ['a flow list', () => `${users} [${'123,'.repeat(2_100_000)}]`],
    ['a block list', () => `${users}\n${'    - 1\n'.repeat(2_050_000)}`],
    ['a list of empty items', () => `features: {}\nown:\n${'-\n'.repeat(8_000_000)}`],
    ['a mapping of empty values', () => `features: {}\n${'a:\n'.repeat(1_100_000)}`],
    ['JSON with a comment', () => `{ /**/ "features": [${'{"a":1},'.repeat(700_000)}] }`],
  ];

  // Each takes seconds, so the quick run tries one.
  it.each(globalThis.IS_QUICK ? shapes.slice(0, 1) : shapes)(
    'is refused as %s, and the flags stay',
    async (_shape, text) => {
      const files = [tempFile('features: { x: on }'), tempFile(text())];
      const args = ['--max-old-space-size=256', '--require', 'tsx/cjs', '--eval', APP, ...files];
      const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: ROOT });
      expect(stdout).toMatch(/^RELOAD_FAILED true [^]*over the limit of 2 million nodes/);
    },
    120_000,
  );
});
