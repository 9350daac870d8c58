import type { Filter, Rule } from '../../rules/filter';
import { markMistake } from '../../rules/mistakes';
import { boolean, parseBoolean } from '../../rules/params';
import { unsetVariable } from '../../rules/filters/unset-variable';
import type { FilterRegistry } from '../../rules/registry';
import { isEmpty } from '../../rules/values';
import type { Entry, MapValue, Place, Value } from '../../rules/values';
import { carryMarks, markVariable } from '../../rules/variable-marks';
import { fold, joinWords, nearest, quote } from '../../support/words';
import { placeholderAdvice, switchAdvice } from '../advice/foreign-syntax';
import { MAX_RULE_DEPTH } from '../limits';
import type { Keyed, ParamReader } from './param-reader';
import type { Problems } from '../problems';
import { readCustomParams, readParams } from './read-params';
import { readVariable, resolveVariable, type Unset } from './read-variable';
import { isVariable, type Variables } from './variables';

export type ReaderFor = (owner: string) => RuleReader;

const WHERE_VARIABLES_GO = `"env" can stand for a rule, a filter's name or a whole parameter only.`;

const IF_MEANT = 'If it is meant, add "asWritten: true" beside "filter".';

/** The command looks for this, to add how it can be told of the app's filters. */
export const DEFINE_THE_FILTER = 'or define it in the "filters" option.';

/** Checks the rules of one flag or segment, and says which in each problem. */
export class RuleReader implements ParamReader {
  #depth = 0;

  constructor(
    readonly problems: Problems,
    private readonly filters: FilterRegistry,
    /** Such as `flag "lists"`. */
    readonly owner: string,
    /** Absent for an override, which may not read any. */
    readonly variables?: Variables,
  ) {}

  fail(at: Value | { place: Place }, cause: string, fix?: string): undefined {
    if ('kind' in at && this.variables) {
      if (at.kind !== 'scalar') fix = isVariable(at) ? WHERE_VARIABLES_GO : fix;
      else if (at.variable) cause += ` (from the environment variable ${at.variable})`;
      // A flag's fields, at depth 0, can't be variables, and `$userid` is meant as an attribute.
      else if (this.#depth > 0 && !/^\$[a-z]/.test(at.text))
        fix = placeholderAdvice(at.text) ?? fix;
    }
    return this.problems.error(at.place, `${cause} in ${this.owner}.${fix ? ` ${fix}` : ''}`);
  }

  /** A rule that is not inside another. */
  wholeRule(value: Value): Rule | undefined {
    return this.#track(() => this.rule(value));
  }

  /** The rule in a flag's mapping. `fields` are the other keys that it could have held. */
  wholeRuleFrom(map: MapValue, entries: Keyed, fields: readonly string[]): Rule | undefined {
    return this.#track(() => this.#ruleFrom(map, new Map(entries), fields));
  }

  rule(value: Value): Rule | undefined {
    if (value.kind === 'map') return this.#ruleFrom(value, this.keyed(value));
    if (value.kind === 'scalar') return this.#apply(value, this.#filter(value), new Map());
    const of: Entry = { key: 'of', place: value.place, value };
    return this.#apply(value, this.filters.find('any'), new Map([['of', of]]));
  }

  /** Whether a mapping names an app's own filter, which is handed every key that is not a field. */
  namesCustomFilter(entries: Keyed): boolean {
    const named = entries.get('filter')?.value;
    return named?.kind === 'scalar' && this.filters.find(named.text)?.params === 'anything';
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

  #track(read: () => Rule | undefined): Rule | undefined {
    return this.variables ? this.variables.track(read) : read();
  }

  #ruleFrom(map: MapValue, entries: Keyed, fields: readonly string[] = []): Rule | undefined {
    const named = entries.get('filter');
    if (!named && !entries.has('env')) return this.#failWithoutFilter(map, entries, fields);
    const value = named ? resolveVariable(named.value, this) : readVariable(entries, this, fields);
    if (!value || value.kind === 'unset') return value && standIn(value);
    if (!named) return this.rule(value);
    entries.delete('filter');
    return this.#apply(value, this.#filter(value), entries, fields);
  }

  #filter(value: Value): Filter | undefined {
    if (isEmpty(value)) return this.fail(value, 'No rule', 'Write one, such as "disabled".');
    if (value.kind !== 'scalar') {
      const fix = 'To combine rules, write "filter: any" or "filter: all", and list them in "of".';
      return this.fail(value, '"filter" is not the name of a filter', fix);
    }
    const filter = this.filters.find(value.text);
    if (filter && filter !== unsetVariable) return filter;
    // 1 and 0 come last, because an app's own filter may have such a name.
    const isOn = parseBoolean(value);
    if (isOn !== undefined) return this.filters.find(isOn ? 'enabled' : 'disabled');
    const { names } = this.filters;
    const fix =
      (this.variables && placeholderAdvice(value.text)) ??
      this.problems.suggest(value.text, [...names, 'true', 'false', 'off']) ??
      `Use ${joinWords(names, 'or')}, ${DEFINE_THE_FILTER}`;
    return this.fail(value, `Unknown filter ${quote(value.text)}`, fix);
  }

  #failWithoutFilter(map: MapValue, entries: Keyed, fields: readonly string[]): undefined {
    const given = [...entries.values()];
    const misspelt = given.find(({ key }) => nearest(key, ['filter']) || /^filter:/i.test(key));
    if (misspelt) return this.failUnknownKey(misspelt, ['filter', ...fields], '');
    const implied = given
      .map(({ key }) => this.filters.find(key))
      .find((filter) => filter && Object.keys(filter.params).length > 0);
    const inItsPlace = implied && `Write "filter: ${implied.name}" in its place.`;
    const fix =
      given.map((entry) => switchAdvice(entry, inItsPlace)).find(Boolean) ??
      `Add one, such as "filter: ${implied?.name ?? 'disabled'}".`;
    return this.fail(map, 'No "filter"', fix);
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
    const stated = entries.get('aswritten');
    const asWritten = stated && boolean(stated.value, this, 'asWritten');
    entries.delete('aswritten');
    this.#depth++;
    const read =
      filter.params === 'anything'
        ? readCustomParams(entries, fields, this)
        : readParams(at, filter, entries, fields, this);
    this.#depth--;
    if (!read) return undefined;
    const { params, unset, oddities } = read;
    // It stays in the rule, so that a copy in an override is accepted too.
    const rule = { filter: filter.name, ...params, ...(asWritten && { asWritten }) };
    for (const [place, oddity] of asWritten ? [] : oddities) {
      this.problems.mistake(place, `${oddity} ${IF_MEANT}`);
      markMistake(rule, `${oddity} ${IF_MEANT}`);
    }
    const isReference = filter.refersTo && filter.name in params;
    if (isReference) this.problems.referencePlaces.set(rule, targetPlace ?? at.place);
    if (unset) return standIn(unset, isReference ? rule : undefined);
    carryMarks(params, rule);
    markVariable(rule, 'filter', at);
    const problem = filter.check?.(params);
    return problem ? this.fail(at, problem.cause, problem.fix) : rule;
  }
}

function standIn({ name }: Unset, reference?: Rule): Rule {
  return { filter: unsetVariable.name, variable: name, ...(reference && { of: [reference] }) };
}
