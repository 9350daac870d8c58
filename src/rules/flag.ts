import { FeaturesError } from '../support/errors';
import { capitalized, didYouMean, quote } from '../support/words';
import type { FlagFields } from './fields';
import type { Condition, Rule, Test } from './filter';
import { parseTime } from './time';
import type { VariantPicker } from './variants';

export interface FlagDefinition extends FlagFields {
  readonly name: string;
  readonly rule: Rule;
  /** Where the definition in force was last set. */
  readonly source: 'file' | 'environment' | 'override';
  /** Why it can't be evaluated, as a clause. It is then off, and so is whatever needs it. */
  readonly broken?: string;
  /** What is wrong with lines in the config that were likely meant for it, and are not read so. */
  readonly strayEntry?: string;
  /** Why it is on for fewer people than its override says, and how to end that, in sentences. */
  readonly limit?: string;
  /** A test has fixed its answer, which `add` then has no say in. */
  readonly forced?: boolean;
}

export interface Definitions {
  readonly flags: ReadonlyMap<string, FlagDefinition>;
  readonly segments: ReadonlyMap<string, Rule>;
  /** The overrides are not known, so every flag that is not locked is `broken`. */
  readonly isUnloaded?: boolean;
  /** Why the store's overrides are ignored, if they are, in sentences. */
  readonly whyIgnored?: string;
}

/** What is true of a rule if it is true of any rule inside it. */
export interface Traits {
  /** Its answer depends on who is asking. */
  personal: boolean;
  /** It reads the visitor's preview choice. */
  previewable: boolean;
  /** It asks for another flag. */
  dependent: boolean;
}

export interface CompiledFlag extends Readonly<Traits> {
  readonly name: string;
  /** Where a set remembers its answer, or -1 until it is first read. */
  slot: number;
  readonly definition: FlagDefinition;
  /** The rule matches, and `except` does not. */
  readonly test: Test;
  /** What `test` always gives, if it does. */
  readonly fixedAnswer: boolean | undefined;
  readonly rule: Condition;
  readonly except: Condition | undefined;
  readonly variants: VariantPicker | undefined;
}

export const FLAG_NAME_RULES =
  'up to 200 letters, digits, "_" and "-", with "." or ":" allowed between them';

/** What visitors are told that a flag is called. With no title, `new-home` is "New home". */
export function titleOf({ name, title }: FlagDefinition): string {
  if (title !== undefined) return title;
  const spaced = name.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').replace(/[-_.:]+/g, ' ');
  const words = spaced === spaced.toUpperCase() ? spaced.toLowerCase() : spaced;
  return capitalized(words.trim().replace(/ \p{Lu}\p{Ll}/gu, (it) => it.toLowerCase()));
}

export function isOverdue({ expires, permanent }: FlagDefinition): boolean {
  return !permanent && expires !== undefined && parseTime(expires)! <= Date.now();
}

export function unknownFlag(name: string, declared: ReadonlyMap<string, unknown>): FeaturesError {
  const fix = didYouMean(name, declared.keys()) ?? 'Declare it under "features" in the config.';
  return new FeaturesError('UNKNOWN_FEATURE', `Unknown flag ${quote(name)}. ${fix}`, {
    flag: name,
  });
}

export function isFlagName(name: unknown): name is string {
  if (typeof name !== 'string') return false;
  // The second pattern takes milliseconds to compile, and most apps never need it.
  return (
    /^[\w-]{1,200}$/.test(name) || /^(?![.:])[\p{L}\p{M}\p{Nd}_.:-]{1,200}(?<![.:])$/u.test(name)
  );
}
