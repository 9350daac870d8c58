import { isOffForAll } from '../../rules/audiences';
import { FIELD_NAMES, fieldNamed, FIELDS, type FlagFields } from '../../rules/fields';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { mistakeOf } from '../../rules/mistakes';
import { isEmpty, type Value } from '../../rules/values';
import { markCopies } from '../../rules/variable-marks';
import type { RuleReader } from './rule-reader';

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
  const hasCustomFilter = reader.namesCustomFilter(entries);
  for (const [key, entry] of entries) {
    const field = fieldNamed(key, hasCustomFilter);
    if (!field) continue;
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

/** A bare `except:` is an unfinished line more often than a wish to let everyone in. */
function checkExceptIsMeant(value: Value, reader: RuleReader): void {
  if (value.kind === 'scalar' && value.bare && value.text === '') {
    reader.fail(value, '"except" has no rule', 'Give it one, or write "except: null".');
  }
}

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
