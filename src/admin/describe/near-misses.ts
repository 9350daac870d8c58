// A name that is slightly wrong matches nobody, and nothing else would say so.
import { requestContextOf } from '../../express/request/request-set';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { isObject } from '../../support/arguments';
import { nearest, quote } from '../../support/words';
import type { AdminRequest } from '../request/admin-request';

const USUAL_ATTRIBUTES = ['country', 'region', 'city', 'email', 'plan', 'locale', 'language'];
/** Longer lists were pasted, and not typed. */
const MOST_CHECKED = 50;

/** For each attribute, group or value that a change brings in, and that is almost a known one. */
export function nearMisses(request: AdminRequest, after: FlagDefinition): string[] {
  const { engine, flag } = request;
  const { filters } = engine;
  const partsOf = (...rules: (Rule | undefined)[]): Rule[] =>
    rules.flatMap((rule) => filters.flatten(rule)).filter((rule) => filters.isBuiltIn(rule));
  const { flags, segments } = engine.snapshot.definitions;
  const all = [engine.flagInFile(flag.name)!, ...flags.values()];
  const known = partsOf(...all.flatMap(({ rule, except }) => [rule, except]), ...segments.values());
  const typed = partsOf(after.rule, after.except);

  function misses(noun: string, textsOf: (rule: Rule) => unknown, others: string[] = []): string[] {
    const texts = (rules: Rule[]): string[] =>
      rules.flatMap((rule) => (textsOf(rule) ?? []) as string);
    const usual = new Set([...texts(known), ...others]);
    const fresh = [...new Set(texts(typed))].filter((text) => !usual.has(text));
    return (fresh.length > MOST_CHECKED ? [] : fresh).flatMap((text) => {
      // Values that differ by a letter are often both meant, as DE and DK are.
      const match =
        noun === 'value'
          ? [...usual].find((each) => each.toLowerCase() === text.toLowerCase())
          : nearest(text, usual);
      return match
        ? `No other rule has the ${noun} ${quote(text)}. Did you mean ${quote(match)}?`
        : [];
    });
  }
  const nameIn = (rule: Rule): string | undefined => filters.of(rule).attribute?.(rule);
  const valuesFor =
    (name: string) =>
    (rule: Rule): unknown =>
      rule.name === name && !rule.ignoreCase ? (rule.in ?? rule.notIn ?? rule.equals) : undefined;
  return [
    ...misses('attribute', nameIn, [...attributesAtHand(request), ...USUAL_ATTRIBUTES]),
    ...misses('group', (rule) => rule.usergroup),
    ...[...new Set(typed.flatMap((rule) => nameIn(rule) ?? []))].flatMap((name) =>
      misses('value', valuesFor(name)),
    ),
    ...capitalsInEmails(typed, partsOf(flag.rule, flag.except)),
  ];
}

/** Those that the app gives for the person who is making the change. */
function attributesAtHand({ req }: AdminRequest): string[] {
  try {
    const { attributes, user } = requestContextOf(req.features) ?? {};
    return [attributes, user].filter(isObject).flatMap(Object.keys);
  } catch {
    // The app is told when a flag needs them.
    return [];
  }
}

function capitalsInEmails(typed: Rule[], before: Rule[]): string[] {
  const textsIn = (rule: Rule): string[] => {
    if (rule.filter !== 'attribute') return (rule.users ?? []) as string[];
    const values = rule.in ?? rule.notIn ?? rule.equals ?? [];
    return (Array.isArray(values) ? values.slice(0, MOST_CHECKED) : [values]).map(String);
  };
  const emailsIn = (rules: Rule[]): string[] =>
    rules
      .flatMap((rule) => (rule.ignoreCase ? [] : textsIn(rule)))
      .filter((text) => text.includes('@') && text !== text.toLowerCase());
  const old = new Set(emailsIn(before));
  const email = emailsIn(typed).find((each) => !old.has(each));
  const fix = 'If yours are in lower case, go back and tick "Ignore upper and lower case".';
  return email
    ? [`${quote(email)} has capitals, and will match only an address that is spelt so. ${fix}`]
    : [];
}
