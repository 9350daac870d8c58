import { ConfigError, createFeatures } from 'express-features';
import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { stringify } from 'yaml';
import { tempFile } from '../support/flags';
import { config, context } from './arbitraries';
import { naiveAnswer } from './naive';

const settings = { seed: 20270101, numRuns: Number(process.env.RUNS ?? 200) };
const contexts = fc.array(context, { minLength: 8, maxLength: 8 });
const filters = { broken: () => JSON.parse('{') };
const load = (source) =>
  createFeatures({ config: source, filters, watch: false }).on('problem', () => {});

jest.setTimeout(600_000);

describe('for any rules and any visitor', () => {
  it('the compiled evaluator agrees with a naive one, from an object and from YAML', () => {
    const file = tempFile('');
    const seen = { true: 0, false: 0 };
    const property = fc.property(config, contexts, (data, visitors) => {
      writeFileSync(file, stringify(data));
      for (const features of [load(data), load(file)]) {
        for (const visitor of visitors) {
          const set = features.evaluate(visitor);
          for (const name of Object.keys(data.features)) {
            const expected = naiveAnswer(data, name, visitor);
            expect({ name, on: set.has(name), variant: set.variant(name) }).toEqual({
              name,
              ...expected,
            });
            seen[expected.on]++;
          }
        }
      }
    });
    fc.assert(property, settings);
    expect(Math.min(seen.true, seen.false)).toBeGreaterThan(settings.numRuns * 5);
  });

  it('explain agrees with has, and has a reason', () => {
    const property = fc.property(config, contexts, (data, visitors) => {
      const features = load(data);
      for (const visitor of visitors) {
        for (const name of Object.keys(data.features)) {
          const { enabled, variant, reason } = features.evaluate(visitor).explain(name);
          const set = features.evaluate(visitor);
          expect([enabled, variant]).toEqual([set.has(name), set.variant(name)]);
          expect(reason).toMatch(enabled ? /^On.* because \w.*\.$/ : /^Off because \w.*\.$/);
          expect(reason).not.toMatch(/undefined|NaN|\[object|how the context stood/);
        }
      }
    });
    fc.assert(property, settings);
  });
});

describe('any config text', () => {
  const pieces = [
    ...[...' \n\t\r:-,[]{}"\'#&*!|>?%@`\\\0\u00a0\ufeff\u2028'],
    ...[
      ': ',
      '\n  ',
      '- ',
      '&a ',
      '*a',
      '<<: ',
      '---\n',
      '...\n',
      '!!str ',
      '!!map ',
      '!!int ',
      'null',
      '1e999',
      '__proto__',
    ],
    ...[
      'filter: ',
      'of: ',
      'except: ',
      'variants: ',
      'segments:',
      'environments:',
      'features:',
      'a',
      's',
      'not',
    ],
  ];
  const edit = fc.record({
    at: fc.nat(),
    cut: fc.nat(12),
    paste: fc.array(fc.constantFrom(...pieces), { maxLength: 3 }),
  });
  const damaged = fc
    .tuple(config, fc.boolean(), fc.array(edit, { minLength: 1, maxLength: 3 }))
    .map(([data, flow, edits]) =>
      edits.reduce(
        (text, { at, cut, paste }) =>
          text.slice(0, at % text.length) + paste.join('') + text.slice((at % text.length) + cut),
        stringify(data, { collectionStyle: flow ? 'flow' : 'any' }),
      ),
    );
  const soup = fc
    .array(fc.constantFrom(...pieces), { maxLength: 25 })
    .map((parts) => `features:\n  a: ${parts.join('')}`);
  const anyShape = fc
    .tuple(
      fc.constantFrom('attribute', 'ramp', 'ip', 'users', 'feature', 'not', 'broken'),
      fc.dictionary(
        fc.constantFrom(
          'name',
          'in',
          'of',
          'start',
          'end',
          'matches',
          'semver',
          'users',
          'feature',
          'variant',
          'variants',
          'except',
          'expires',
        ),
        fc.jsonValue({ maxDepth: 2 }),
        { maxKeys: 3 },
      ),
    )
    .map(([filter, params]) => JSON.stringify({ features: { a: { filter, ...params } } }));

  it('gives flags that answer, or a ConfigError with positions', () => {
    const file = tempFile('');
    const seen = { loaded: 0, refused: 0 };
    const property = fc.property(
      fc.oneof(damaged, soup, anyShape, fc.uint8Array()),
      context,
      (content, visitor) => {
        writeFileSync(file, content);
        try {
          const set = load(file).evaluate(visitor);
          for (const name of set) set.explain(name);
          seen.loaded++;
        } catch (error) {
          if (!(error instanceof ConfigError)) throw error;
          for (const { line, column } of error.problems) expect(line * column).toBeGreaterThan(0);
          seen.refused++;
        }
      },
    );
    fc.assert(property, { ...settings, numRuns: settings.numRuns * 6 });
    expect(Math.min(seen.loaded, seen.refused)).toBeGreaterThan(settings.numRuns * 0.075);
  });
});
