// A rule that loads, but likely means something else than was meant, turns its flag off.
import { isOffForAll } from './audiences';
import type { FlagDefinition } from './flag';
import type { Rule } from './values';

/** A mistake stays with its rule, and so ends when an environment or an override replaces that. */
const messageByRule = new WeakMap<Rule, string>();

export function markMistake(rule: Rule, message: string): void {
  messageByRule.set(rule, message);
}

/** The first mistake in a rule or its parts. An app's filter may have anything in `of`. */
export function mistakeIn(rule: Rule | null | undefined): string | undefined {
  if (!rule) return undefined;
  return (
    messageByRule.get(rule) ??
    (rule.of ? [rule.of as Rule].flat().map(mistakeIn).find(Boolean) : undefined)
  );
}

/** Why the config puts a flag in doubt, as a clause. A rule for nobody leaves no doubt. */
export function mistakeOf({ rule, except, strayEntry }: FlagDefinition): string | undefined {
  const inRules = mistakeIn(rule) ?? mistakeIn(except);
  const message = strayEntry ?? (inRules && !isOffForAll(rule) && inRules);
  return message ? `the config has a likely mistake: ${message}` : undefined;
}
