import { aFunction, checkArgument, invalidArgument } from '../support/arguments';
import { fold, quote } from '../support/words';
import type { CustomFilters } from './context/types';
import type { Filter, Reference, Rule } from './filter';
import { added } from './filters/added';
import { admin } from './filters/admin';
import { all } from './filters/all';
import { any } from './filters/any';
import { attribute } from './filters/attribute';
import { customFilter } from './filters/custom';
import { disabled } from './filters/disabled';
import { enabled } from './filters/enabled';
import { feature } from './filters/feature';
import { ip } from './filters/ip';
import { loggedin } from './filters/loggedin';
import { not } from './filters/not';
import { optIn } from './filters/opt-in';
import { optOut } from './filters/opt-out';
import { percentage } from './filters/percentage';
import { queryparam } from './filters/queryparam';
import { ramp } from './filters/ramp';
import { schedule } from './filters/schedule';
import { segment } from './filters/segment';
import { unsetVariable } from './filters/unset-variable';
import { usergroup } from './filters/usergroup';
import { users } from './filters/users';

/** The format itself leans on these: a list means `any`, and a kill switch must mean off. */
const RESERVED = [enabled, disabled, any, all, not];

/** An app's filter replaces one of these, so that a filter added here later breaks no app. */
const REPLACEABLE = [
  loggedin,
  admin,
  usergroup,
  queryparam,
  optIn,
  optOut,
  added,
  users,
  percentage,
  ramp,
  schedule,
  attribute,
  ip,
  segment,
  feature,
];

/** The built-in filters and the app's own, by any spelling of their names. */
export class FilterRegistry {
  readonly #byFoldedName = new Map<string, Filter>();

  constructor(custom: CustomFilters = {}) {
    for (const filter of [...RESERVED, ...REPLACEABLE]) this.#add(filter);
    for (const [name, callback] of Object.entries(custom)) {
      checkArgument('createFeatures', `the filter ${quote(name)}`, callback, aFunction);
      const taken = this.find(name);
      if (taken && !REPLACEABLE.includes(taken)) {
        const message = `the filter name ${quote(name)} already means "${taken.name}". Rename it.`;
        throw invalidArgument('createFeatures', message);
      }
      this.#add(customFilter(name, callback));
    }
  }

  get names(): string[] {
    return [...new Set(this.#byFoldedName.values())].map((filter) => filter.name);
  }

  find(name: string): Filter | undefined {
    if (name === unsetVariable.name) return unsetVariable;
    return this.#byFoldedName.get(name) ?? this.#byFoldedName.get(fold(name));
  }

  /** For a rule that has been checked. */
  of(rule: Rule): Filter {
    return this.find(rule.filter)!;
  }

  /** An app's own filter may have the name of a built-in one. */
  isBuiltIn(rule: Rule): boolean {
    return this.of(rule).params !== 'anything';
  }

  /** A rule and every rule inside it. Segments and other flags are not followed. */
  flatten(rule: Rule | undefined): Rule[] {
    if (!rule) return [];
    return [rule, ...(this.of(rule).parts?.(rule) ?? []).flatMap((part) => this.flatten(part))];
  }

  /** The flags and segments that these rules name. They are not followed. */
  referencesIn(...rules: (Rule | undefined)[]): Reference[] {
    const parts = rules.flatMap((rule) => this.flatten(rule));
    return parts.flatMap((part) => this.of(part).refersTo?.(part) ?? []);
  }

  #add(filter: Filter): void {
    for (const name of [filter.name, ...(filter.aliases ?? [])]) {
      this.#byFoldedName.set(fold(name), filter);
    }
  }
}
