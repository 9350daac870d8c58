import { fromText, problemsOf, withFlags } from '../support/flags';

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
