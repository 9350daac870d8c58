import type { Rule } from '../../rules/filter';
import type { FlagDefinition, FlagFields } from '../../rules/flag';
import { SCALAR } from '../../rules/json-schema';
import { isOffForAll } from '../../rules/audiences';
import { mistakeOf } from '../../rules/mistakes';
import {
  boolean,
  described,
  expected,
  name,
  param,
  prose,
  rule,
  text,
  time,
} from '../../rules/params';
import type { Described } from '../../rules/params';
import { isEmpty, toData, type Value } from '../../rules/values';
import { markCopies } from '../../rules/variable-marks';
import { fold } from '../../support/words';
import { readVariants, VARIANTS_SCHEMA } from './read-variants';
import type { RuleReader } from './rule-reader';

const wholeRule = param(rule.schema, (value, reader: RuleReader) => reader.wholeRule(value));
const variants = param(VARIANTS_SCHEMA, readVariants);
const metadata = param({ type: 'object', additionalProperties: SCALAR }, readMetadata);

export const FIELDS: { [Key in keyof FlagFields]-?: Described<FlagFields[Key], RuleReader> } = {
  except: described(wholeRule, 'A rule. When it matches, the flag is off.'),
  variants: described(variants, 'While the flag is on, each visitor gets one of these.'),
  variantsBy: described(
    name,
    "Whose id picks the variant, if not the rule's: user, visitor, default, or an attribute.",
  ),
  variantsSeed: described(text, 'Change it to deal the variants out afresh.'),
  title: described(prose, 'A name for people. Previews show it to visitors.'),
  description: described(prose, 'What the flag does. Previews show it to visitors.'),
  owner: described(prose, 'The person or team to ask about it.'),
  client: described(boolean, "Lets the flag's name and answer reach the browser."),
  expires: described(time, 'The date from which it is overdue for removal. It changes no answer.'),
  permanent: described(boolean, 'The flag is never overdue for removal.'),
  locked: described(boolean, 'Only this file decides. Overrides and preview links are refused.'),
  metadata: described(metadata, 'Names with texts, numbers or booleans, for OpenFeature.'),
};

const FIELD_NAMES = Object.keys(FIELDS) as (keyof FlagFields)[];
const FIELD_BY_FOLDED_NAME = new Map(FIELD_NAMES.map((field) => [fold(field), field]));

/** What one entry says about a flag. A field that is `null` is cleared. */
export type FlagPatch = { rule?: Rule } & { [Key in keyof FlagFields]?: FlagFields[Key] | null };

/** Reads a flag's entry. An environment's entry may leave the rule out, and keep the flag's. */
export function readFlag(
  value: Value,
  reader: RuleReader,
  { ruleIsOptional = false } = {},
): FlagPatch | undefined {
  if (value.kind !== 'map') {
    const only = reader.wholeRule(value);
    return only && { rule: only };
  }
  const entries = reader.keyed(value);
  const patch: Record<string, unknown> = {};
  for (const [key, entry] of entries) {
    const field = FIELD_BY_FOLDED_NAME.get(key);
    // Before it was a field, it could be a parameter of an app's filter, and so it stays.
    if (!field || (field === 'metadata' && reader.namesCustomFilter(entries))) continue;
    entries.delete(key);
    patch[field] = isEmpty(entry.value) ? null : FIELDS[field](entry.value, reader, field);
    if (field === 'except') checkExceptIsMeant(entry.value, reader);
  }
  if (entries.size > 0 || !ruleIsOptional) {
    patch.rule = reader.wholeRuleFrom(value, entries, FIELD_NAMES);
  }
  if (patch.expires && patch.permanent) {
    return reader.fail(value, 'Both "expires" and "permanent" are set', 'Keep one.');
  }
  return Object.values(patch).includes(undefined) ? undefined : patch;
}

function readMetadata(value: Value, reader: RuleReader, key: string): FlagFields['metadata'] {
  const isFlat =
    value.kind === 'map' &&
    value.entries.every((entry) => entry.value.kind === 'scalar' && !isEmpty(entry.value));
  if (isFlat) return toData(value) as FlagFields['metadata'];
  return expected(value, reader, key, 'a mapping of names to texts, numbers or booleans');
}

/** A bare `except:` is an unfinished line more often than a wish to let everyone in. */
function checkExceptIsMeant(value: Value, reader: RuleReader): void {
  if (value.kind === 'scalar' && value.bare && value.text === '') {
    reader.fail(value, '"except" has no rule', 'Give it one, or write "except: null".');
  }
}

/** All that a flag has beside its name and its rule. */
export const fieldsOf = (flag: FlagFields): FlagFields =>
  Object.fromEntries(FIELD_NAMES.filter((key) => key in flag).map((key) => [key, flag[key]]));

/** The result is `broken` if the config has a likely mistake in what is left of its rules. */
export function applyPatch(
  base: Partial<FlagDefinition> & { name: string },
  patch: FlagPatch,
  source: FlagDefinition['source'],
): FlagDefinition {
  if (source === 'override') markCopies(patch, base);
  const flag = { ...base, ...patch, source };
  for (const field of FIELD_NAMES) if (flag[field] === null) delete flag[field];
  // Whatever the stray lines meant, a kill would have overruled it.
  if (flag.strayEntry && patch.rule && isOffForAll(patch.rule)) delete flag.strayEntry;
  const broken = mistakeOf(flag as FlagDefinition);
  if (broken) flag.broken = broken;
  else if (flag.broken) delete flag.broken;
  return flag as FlagDefinition;
}
