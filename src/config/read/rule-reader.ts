import type { Filter, Rule } from '../../rules/filter';
import { markMistake } from '../../rules/mistakes';
import { boolean, parseBoolean, type Keyed } from '../../rules/params';
import { unsetVariable } from '../../rules/filters/unset-variable';
import type { FilterRegistry } from '../../rules/registry';
import { isEmpty, type Entry, type MapValue, type Place, type Value } from '../../rules/values';
import { markVariables } from '../../rules/variable-marks';
import { asDeclared, joinWords, quote } from '../../support/words';
import { MAX_RULE_DEPTH } from '../limits';
import type { Problems } from '../problems';
import { byFoldedKey } from './read-entries';
import { readCustomParams, readParams } from './read-params';
import { isVariable, readVariable, resolveVariable } from './variables';
import type { Unset, VariableReader, Variables } from './variables';

export type ReaderFor = (owner: string) => RuleReader;

const WHERE_VARIABLES_GO = `"env" can stand for a rule, a filter's name or a whole parameter only.`;

const IF_MEANT = 'If it is meant, add "asWritten: true" beside "filter".';

/** The command looks for this, to add how it can be told of the app's filters. */
export const DEFINE_THE_FILTER = 'or define it in the "filters" option.';

/** Checks the rules of one flag or segment, and says which in each problem. */
export class RuleReader implements VariableReader {
  #depth = 0;

  constructor(
    private readonly problems: Problems,
    private readonly filters: FilterRegistry,
    /** Such as `flag "lists"`. */
    private readonly owner: string,
    readonly variables?: Variables,
    /** Of the config's flags and segments. */
    private readonly names = new Set<string>(),
  ) {}

  fail(at: Value | { place: Place }, cause: string, fix?: string): undefined {
    if ('kind' in at && this.variables) {
      if (at.kind !== 'scalar') fix = isVariable(at) ? WHERE_VARIABLES_GO : fix;
      else if (at.variable) cause += ` (from the environment variable ${at.variable})`;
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
    return byFoldedKey(map.entries, this.problems);
  }

  hasOnly(entries: Keyed, keys: string[], taker: string, fields: readonly string[] = []): boolean {
    const unknown = [...entries].filter(([key]) => !keys.includes(key));
    for (const [, entry] of unknown) {
      const fix =
        this.problems.suggest(entry.key, [...keys, ...fields]) ??
        `${taker} takes ${joinWords(keys, 'and') || 'no parameters'}.`;
      this.fail(entry, `Unknown key ${quote(entry.key)}`, fix);
    }
    return unknown.length === 0;
  }

  #track(read: () => Rule | undefined): Rule | undefined {
    return this.variables ? this.variables.track(read) : read();
  }

  #ruleFrom(map: MapValue, entries: Keyed, fields: readonly string[] = []): Rule | undefined {
    const named = entries.get('filter');
    if (!named && !entries.has('env')) {
      const keys = joinWords(
        [...entries.values()].map(({ key }) => quote(key)),
        'and',
        5,
      );
      const cause = `No "filter"${keys && ` beside ${keys}`}`;
      return this.fail(map, cause, 'Add one, such as "filter: disabled".');
    }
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
      this.problems.suggest(value.text, [...names, 'true', 'false', 'off']) ??
      `Use ${joinWords(names, 'or')}, ${DEFINE_THE_FILTER}`;
    return this.fail(value, `Unknown filter ${quote(value.text)}`, fix);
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
        ? readCustomParams(entries, fields)
        : readParams(at, filter, entries, fields, this);
    this.#depth--;
    if (!read) return undefined;
    const { params, fromVariables, unset, oddities } = read;
    const isReference = filter.refersTo && filter.name in params;
    if (isReference) params[filter.name] = asDeclared(params[filter.name] as string, this.names);
    // It stays in the rule, so that a copy in an override is accepted too.
    const rule = { filter: filter.name, ...params, ...(asWritten && { asWritten }) };
    for (const { place, subject, advice } of asWritten ? [] : oddities) {
      const message = `${subject} in ${this.owner} is read exactly as written. ${advice} ${IF_MEANT}`;
      this.problems.mistake(place, message);
      markMistake(rule, message);
    }
    if (isReference) this.problems.referencePlaces.set(rule, targetPlace ?? at.place);
    if (unset) return standIn(unset, isReference ? rule : undefined);
    if (at.kind === 'scalar' && at.variable) fromVariables.filter = at.variable;
    markVariables(rule, fromVariables);
    const problem = filter.check?.(params);
    return problem ? this.fail(at, problem.cause, problem.fix) : rule;
  }
}

/** The rule that takes the place of one whose variable is not set. */
function standIn({ name }: Unset, reference?: Rule): Rule {
  return { filter: unsetVariable.name, variable: name, ...(reference && { of: [reference] }) };
}
