// Which parameters of a rule hold an environment variable's value. That may be a secret, so a viewer
// and a notice get the variable's name in its place.
import { isObject, isText } from '../support/arguments';
import type { Rule } from './values';

/** The name of the variable behind each parameter, or behind `filter`. */
export type VariableNames = Record<string, string>;
type Data = Record<string, unknown>;
type Rules = { readonly rule?: Rule; readonly except?: Rule | null };

/** Kept beside the rules, so that a rule equals the same rule with the values written out. */
const namesByRule = new WeakMap<object, VariableNames>();

export function markVariables(rule: object, names: VariableNames): void {
  if (Object.keys(names).length > 0) namesByRule.set(rule, { ...namesByRule.get(rule), ...names });
}

/** The variables in the rule itself, and not in those inside it. */
export const variablesBehind = (rule: Rule): string[] => [
  ...new Set(Object.values(namesByRule.get(rule) ?? {})),
];

/** A rule, or an override as it was given, and every mapping inside it. */
function mappingsIn(data: unknown): Data[] {
  if (Array.isArray(data)) return data.flatMap(mappingsIn);
  return isObject(data) ? [data, ...mappingsIn([data.rule, data.except, data.of])] : [];
}

/** An edit on the dashboard copies the file's values into the override, where they are as secret. */
export function markCopies(override: unknown, { rule, except }: Rules): void {
  for (const source of mappingsIn([rule, except]).filter((each) => namesByRule.has(each))) {
    for (const [key, variable] of Object.entries(namesByRule.get(source)!)) {
      // The same filter or number in an override may well be chance.
      const texts = new Set<unknown>(key === 'filter' ? [] : [source[key]].flat().filter(isText));
      const isCopy = (each: Data): boolean =>
        each.filter === source.filter && [each[key]].flat().some((item) => texts.has(item));
      for (const copy of mappingsIn(override).filter(isCopy))
        markVariables(copy, { [key]: variable });
    }
  }
}

/** A copy with `{ env: NAME }` for each marked value, as the config has it. It is only for showing. */
function namingVariables<Shown>(data: Shown): Shown {
  if (Array.isArray(data)) return data.map(namingVariables) as Shown;
  if (!isObject(data)) return data;
  const names = namesByRule.get(data) ?? {};
  const shown = Object.entries(data).map(([key, value]) => [
    key,
    Object.hasOwn(names, key) ? { env: names[key] } : namingVariables(value),
  ]);
  return Object.fromEntries(shown) as Shown;
}

/** The same for an override's data, which has no marks until it is compared with the file's flag. */
export function overrideNamingVariables<Shown>(override: Shown, inFile: Rules = {}): Shown {
  markCopies(override, inFile);
  return namingVariables(override);
}
