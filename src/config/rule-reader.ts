import type { Filter, Rule } from '../rules/filter';
import type { Reader } from '../rules/params';
import type { FilterRegistry } from '../rules/registry';
import { isEmpty, toData } from '../rules/values';
import type { Entry, MapValue, Place, Value } from '../rules/values';
import { fold, joinWords, nearest, quote } from '../support/words';
import { MAX_RULE_DEPTH } from './limits';
import type { Problems } from './problems';

/** A mapping's entries by folded key. */
export type Keyed = Map<string, Entry>;

/** Checks the rules of one flag or segment, and says which in each problem. */
export class RuleReader implements Reader {
  #depth = 0;

  constructor(
    readonly problems: Problems,
    private readonly filters: FilterRegistry,
    /** Such as `flag "lists"`. */
    readonly owner: string,
  ) {}

  fail(at: { place: Place }, cause: string, fix?: string): undefined {
    return this.problems.error(at.place, `${cause} in ${this.owner}.${fix ? ` ${fix}` : ''}`);
  }

  rule(value: Value): Rule | undefined {
    if (value.kind === 'map') return this.ruleFrom(value, this.keyed(value));
    if (value.kind === 'scalar') return this.#apply(value, this.#filter(value), new Map());
    const of: Entry = { key: 'of', place: value.place, value };
    return this.#apply(value, this.filters.find('any'), new Map([['of', of]]));
  }

  /** The rule in a mapping. `fields` are the other keys that it could have held. */
  ruleFrom(map: MapValue, entries: Keyed, fields: readonly string[] = []): Rule | undefined {
    const named = entries.get('filter');
    if (!named) return this.#failWithoutFilter(map, entries, fields);
    entries.delete('filter');
    return this.#apply(named.value, this.#filter(named.value), entries, fields);
  }

  keyed(map: MapValue): Keyed {
    const entries: Keyed = new Map();
    for (const entry of map.entries) {
      const key = fold(entry.key);
      const earlier = entries.get(key);
      if (!earlier) entries.set(key, entry);
      else if (!entry.merged) {
        const fix = `It is also at ${this.problems.where(earlier.place)}. Keep one.`;
        this.fail(entry, `The key ${quote(entry.key)} is given twice`, fix);
      }
    }
    return entries;
  }

  failUnknownKey(entry: Entry, known: readonly string[], otherwise: string): undefined {
    const fix = /^[^:]+:\S/.test(entry.key)
      ? 'Put a space after the colon.'
      : (this.problems.suggest(entry.key, known) ?? otherwise);
    return this.fail(entry, `Unknown key ${quote(entry.key)}`, fix);
  }

  #filter(value: Value): Filter | undefined {
    if (isEmpty(value)) return this.fail(value, 'No rule', 'Write one, such as "disabled".');
    if (value.kind !== 'scalar') {
      const fix = 'To combine rules, write "filter: any" or "filter: all", and list them in "of".';
      return this.fail(value, '"filter" is not the name of a filter', fix);
    }
    const filter = this.filters.find(value.text);
    if (filter) return filter;
    const { names } = this.filters;
    const fix =
      this.problems.suggest(value.text, [...names, 'true', 'false', 'off']) ??
      `Use ${joinWords(names, 'or')}, or define it in the "filters" option.`;
    return this.fail(value, `Unknown filter ${quote(value.text)}`, fix);
  }

  #failWithoutFilter(map: MapValue, entries: Keyed, fields: readonly string[]): undefined {
    const given = [...entries.values()];
    const misspelt = given.find(({ key }) => nearest(key, ['filter']) || /^filter:/i.test(key));
    if (misspelt) return this.failUnknownKey(misspelt, ['filter', ...fields], '');
    const implied = given.map(({ key }) => this.filters.find(key)).find((filter) => filter?.params);
    return this.fail(map, 'No "filter"', `Add one, such as "filter: ${implied?.name ?? 'admin'}".`);
  }

  #apply(
    at: Value,
    filter: Filter | undefined,
    entries: Keyed,
    fields: readonly string[] = [],
  ): Rule | undefined {
    if (!filter) return undefined;
    if (this.#depth >= MAX_RULE_DEPTH) {
      return this.fail(at, `Rules are nested over the limit of ${MAX_RULE_DEPTH} deep`);
    }
    const misplaced = entries.get('except');
    if (misplaced) {
      const fix = 'It belongs at the top of a flag; here, use "all" with "not".';
      return this.fail(misplaced, '"except" is inside a rule', fix);
    }
    const targetPlace = entries.get(filter.name)?.value.place;
    this.#depth++;
    const params =
      filter.params === 'anything'
        ? this.#uncheckedParams(entries, fields)
        : this.#checkedParams(at, filter, entries, fields);
    this.#depth--;
    if (!params) return undefined;
    const problem = filter.check?.(params);
    if (problem) return this.fail(at, problem.cause, problem.fix);
    const rule = { filter: filter.name, ...params };
    if (filter.refersTo) this.problems.referencePlaces.set(rule, targetPlace ?? at.place);
    return rule;
  }

  #uncheckedParams(entries: Keyed, fields: readonly string[]): Record<string, unknown> {
    const given = [...entries.values()];
    for (const { key, place } of given) {
      // Read as a parameter, a misspelt `except` would turn the flag on for those it names.
      if (nearest(key, fields) !== 'except') continue;
      const cause = `${quote(key)} in ${this.owner} is passed to its filter.`;
      this.problems.warn(place, `${cause} Did you mean "except"?`);
    }
    return Object.fromEntries(given.map(({ key, value }) => [key, toData(value)]));
  }

  #checkedParams(
    at: Value,
    filter: Filter,
    entries: Keyed,
    fields: readonly string[],
  ): Record<string, unknown> | undefined {
    const checks = typeof filter.params === 'object' ? filter.params : {};
    const params: Record<string, unknown> = {};
    let isValid = true;
    for (const key in checks) {
      const entry = entries.get(fold(key));
      if (!entry) continue;
      entries.delete(fold(key));
      params[key] = checks[key]!(entry.value, this, key);
      if (params[key] === undefined) isValid = false;
    }
    if (entries.size > 0) {
      const known = Object.keys(checks);
      const takes = `"${filter.name}" takes ${joinWords(known, 'and') || 'no parameters'}.`;
      for (const entry of entries.values())
        this.failUnknownKey(entry, [...known, ...fields], takes);
      return undefined;
    }
    for (const key of filter.required ?? []) {
      if (key in params) continue;
      const fix = `Write { filter: ${filter.name}, ${key}: … }.`;
      this.fail(at, `The filter "${filter.name}" has no "${key}"`, fix);
      isValid = false;
    }
    return isValid ? params : undefined;
  }
}
