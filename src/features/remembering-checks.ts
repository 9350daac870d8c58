// Remembers the comparisons that have turned a flag off in this process, for the flag's page to show.
import type { Rule } from '../rules/filter';
import { SetupChecks } from '../rules/setup/setup-checks';

export class RememberingChecks extends SetupChecks {
  /** By attribute, the operators that could not read it. Both come from rules, so they are few. */
  readonly #unreadable = new Map<string, Set<string>>();

  override unreadableAttribute(
    name: string,
    operator: string,
    wanted: string,
    value: unknown,
  ): void {
    super.unreadableAttribute(name, operator, wanted, value);
    // Odd text is reported too, but it only fails to match.
    if ([value].flat().every((each) => typeof each === 'string')) return;
    this.#unreadable.set(name, (this.#unreadable.get(name) ?? new Set<string>()).add(operator));
  }

  /** Whether this comparison of an attribute has met a value of the wrong type. */
  couldNotRead(attribute: string, rule: Rule): boolean {
    return [...(this.#unreadable.get(attribute) ?? [])].some((operator) => operator in rule);
  }
}
