import { isDeepStrictEqual } from 'node:util';
import { createFeatures } from 'express-features';
import fc from 'fast-check';
import { describeChange, sentencesOf } from '../../src/admin/describe/describe-change';
import { AudienceForm } from '../../src/admin/forms/audience-form';
import { Zone } from '../../src/admin/describe/zone';
import { patchAsConfig } from '../../src/config/override-text';
import { toAudiences, toRule } from '../../src/rules/audiences';
import { config, context } from './arbitraries';

const settings = { seed: 13, numRuns: Number(process.env.RUNS ?? 300) };
const contexts = fc.array(context, { minLength: 8, maxLength: 8 });
const filters = { broken: () => JSON.parse('{') };
const zone = new Zone('America/New_York');
const START = Date.parse('2027-01-01');

function load(source, c = source.features.c) {
  const features = createFeatures({
    config: { ...source, features: { ...source.features, c } },
    filters,
  });
  features.on('problem', () => {});
  return features;
}
const flagOf = (features, name = 'c') => features.snapshot.definitions.flags.get(name);
const wordingOf = ({ snapshot }) => ({
  filters: snapshot.filters,
  time: (text) => zone.formatTyped(text),
});
const withRule = (source, { except }, rule) => load(source, patchAsConfig({ rule, except }));

/** On, off or in doubt. */
const outcome = (features, each) => features.evaluate(each).outcome('c');

/** Small edits, as the forms make them, since two random rules have little in common. */
const EDITS = [
  (rule) => rule.users && { ...rule, users: rule.users.slice(1) },
  (rule) => rule.users && { ...rule, users: [...rule.users, 'new'] },
  (rule) => rule.usergroup && { ...rule, usergroup: ['a', 'b'] },
  (rule) => rule.in && { ...rule, in: rule.in.slice(1) },
  (rule) => rule.notIn && { ...rule, notIn: [...rule.notIn, 'ab'] },
  (rule) => rule.name && rule.filter === 'attribute' && { ...rule, ignoreCase: !rule.ignoreCase },
  (rule) => rule.filter === 'percentage' && { ...rule, percentage: 50 },
  (rule) => rule.filter === 'percentage' && { ...rule, seed: 'other' },
  (rule) => rule.filter === 'schedule' && { ...rule, end: '2027-01-03T12:00Z' },
  (rule) => rule.filter === 'schedule' && { filter: 'schedule', start: '2026-01-01' },
  (rule) => Array.isArray(rule.of) && { ...rule, of: rule.of.toReversed() },
  (rule) => ({ filter: 'all', of: [rule, { filter: 'loggedin' }] }),
  (rule) => ({ filter: 'any', of: [rule, { filter: 'admin' }] }),
];
const edits = fc.array(fc.boolean(), { minLength: EDITS.length, maxLength: EDITS.length });

function edited(rule, wanted) {
  const inner = rule.of && {
    of: Array.isArray(rule.of)
      ? rule.of.map((part) => edited(part, wanted))
      : edited(rule.of, wanted),
  };
  const whole = { ...rule, ...inner };
  return EDITS.map((edit, index) => wanted[index] && edit(whole)).find(Boolean) ?? whole;
}

/** A flag before and after, by an edit to its rule or its exceptions, or with a new rule. */
const change = fc
  .tuple(config, edits, fc.constantFrom('rule', 'except', 'other'))
  .map(([source, wanted, part]) => {
    const before = load(source);
    const { rule, except } = flagOf(before);
    const patch = {
      rule: { rule: edited(rule, wanted), except: rule, other: flagOf(before, 'b').rule }[part],
      except: part === 'except' ? edited(except ?? { filter: 'disabled' }, wanted) : except,
    };
    return [source, patchAsConfig({ rule, except }), patchAsConfig(patch)];
  });

const described = (before, after) =>
  describeChange(flagOf(before), flagOf(after), wordingOf(before), START);

it("changes nobody's answer by turning a rule into audiences and back", () => {
  fc.assert(
    fc.property(config, contexts, (source, visitors) => {
      const original = load(source);
      const { rule, except } = flagOf(original);
      const [there, exceptions] = [toAudiences(rule), toAudiences(except)];
      const back = withRule(source, { except: toRule(exceptions) }, toRule(there));
      for (const each of visitors) expect(outcome(back, each)).toBe(outcome(original, each));
    }),
    settings,
  );
});

it('takes the flag from nobody by adding an audience, and warns of no loss', () => {
  fc.assert(
    fc.property(config, contexts, (source, visitors) => {
      const before = withRule(source, flagOf(load(source)), flagOf(load(source)).rule);
      const flag = flagOf(before);
      const more = [...toAudiences(flag.rule), ...toAudiences(flagOf(before, 'b').rule)];
      const after = withRule(source, flag, toRule(more));
      for (const each of visitors.filter((visitor) => before.evaluate(visitor).has('c'))) {
        expect(after.evaluate(each).has('c')).toBe(true);
      }
      expect(described(before, after).warnings).toEqual([]);
    }),
    settings,
  );
});

it('has something to say of any two rules that differ, and nothing of two that do not', () => {
  fc.assert(
    fc.property(change, ([source, ...rules]) => {
      const [before, after] = rules.map((rule) => load(source, rule));
      const { differences } = described(before, after);
      expect(differences.length === 0).toBe(isDeepStrictEqual(flagOf(before), flagOf(after)));
      // Where both sides read the same, the details must say what differs.
      for (const { details } of differences.filter(({ text }) =>
        /^Changes the \w+: [^→]*$/.test(text),
      )) {
        expect(details.map(({ text }) => text).join('')).not.toBe('');
      }
      expect(sentencesOf(described(before, after)).join()).not.toMatch(/undefined|\[object|NaN/);
    }),
    settings,
  );
});

it('warns whenever somebody loses the flag', () => {
  let losses = 0;
  fc.assert(
    fc.property(change, contexts, ([source, ...rules], visitors) => {
      const [before, after] = rules.map((rule) => load(source, rule));
      const hasLoser = visitors.some((each) => {
        const set = after.evaluate(each);
        return before.evaluate(each).has('c') && !set.has('c') && !set.failure('c');
      });
      if (!hasLoser) return;
      losses++;
      expect(described(before, after).warnings.join()).toContain('lose');
    }),
    settings,
  );
  expect(losses).toBeGreaterThan(0);
});

it('gives back any audience as it was from a form that is not touched', () => {
  fc.assert(
    fc.property(config, (source) => {
      const features = load(source);
      const formOf = (audience, typed) =>
        new AudienceForm(
          'c',
          audience,
          { typed, zone, leftOut: new Set() },
          features.snapshot.filters,
        );
      for (const audience of toAudiences(flagOf(features).rule)) {
        expect(formOf(audience, formOf(audience, {}).values).read()).toEqual(audience);
      }
    }),
    settings,
  );
});
