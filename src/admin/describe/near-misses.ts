// A name that is slightly wrong matches nobody, and nothing else would say so.
import type { Engine } from '../../features/engine';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { partsOf } from '../../rules/rule-parts';
import { caseless, nearest, quote } from '../../support/words';
import { without } from './differences';

/** Longer lists were pasted, and not typed. */
const MOST_CHECKED = 50;

/** Values that differ by a letter are often both meant, as DE and DK are. */
const inOtherCase = (text: string, known: string[]): string | undefined =>
  known.find((each) => caseless(each) === caseless(text));

const CHECKS: [noun: string, textsOf: (rule: Rule) => unknown, find: typeof inOtherCase][] = [
  ['attribute', (rule) => (rule.filter === 'attribute' ? rule.name : []), nearest],
  ['group', (rule) => rule.usergroup, nearest],
  ['value', (rule) => (rule.ignoreCase ? [] : (rule.in ?? rule.notIn ?? rule.equals)), inOtherCase],
];

/** For each attribute, group or value that a change brings in, and that is almost a known one. */
export function nearMisses(engine: Engine, changed: FlagDefinition): string[] {
  const conditionsOf = (flags: FlagDefinition[]): Rule[] =>
    flags
      .flatMap(({ rule, except }) => partsOf(engine.snapshot, rule, except))
      .filter((rule) => engine.filters.isBuiltIn(rule));
  const sides = [conditionsOf([...engine.flags.values()]), conditionsOf([changed])];
  return CHECKS.flatMap(([noun, textsOf, find]) => {
    const [known, typed] = sides.map((rules) => [
      ...new Set(rules.flatMap((rule) => (textsOf(rule) ?? []) as string)),
    ]);
    const fresh = without(typed!, known!);
    return (fresh.length > MOST_CHECKED ? [] : fresh).flatMap((text) => {
      const match = find(text, known!);
      return match
        ? `No other rule has the ${noun} ${quote(text)}. Did you mean ${quote(match)}?`
        : [];
    });
  });
}
