// What a change writes down beside the override that it was asked for.
import { isDeepStrictEqual } from 'node:util';
import { patchAsConfig } from '../../config/override-text';
import { applyPatch } from '../../config/read/read-flag';
import { variablesOf } from '../../config/read/variables';
import { isTurnedOff } from '../../rules/audiences';
import { fieldsOf } from '../../rules/fields';
import type { FlagDefinition } from '../../rules/flag';
import { variantsIdOf } from '../../rules/variants-id';
import { newId } from '../../stores/sync/latest-entries';
import { ruleIdOf, type ChangeEntry, type RuleInput } from './change';
import type { LiveFlags } from '../live-flags';
import { merged } from '../overrides/override-data';
import { prerequisitesToRecord } from '../overrides/prerequisites';

type Subject = Pick<ChangeEntry, 'name' | 'before' | 'after'>;
type Records = Pick<
  ChangeEntry,
  'after' | 'base' | 'prerequisites' | 'ruleId' | 'fingerprint' | 'limit'
>;

export function recordsOf(live: LiveFlags, change: Subject, setsRule?: boolean): Records {
  const { name, before, after } = change;
  const { overrides, snapshot, isCommand, fileEdits } = live;
  const flag = snapshot.definitions.flags.get(name);
  const [oldRule, newRule] = [before, after].map((each) => overrides.patchOf(each)?.rule);
  const isNewRule =
    before === null || after === null || (setsRule ?? !isDeepStrictEqual(oldRule, newRule));
  const limit = flag?.limit === undefined ? undefined : isNewRule ? 'lifted' : 'kept';
  // A rule that counts on neither side is left out, since it may be long.
  const base = baseOf(live, name, !limit && !!oldRule && !!newRule);
  if (after === null) return { after, base, limit };

  const last = live.lastChange(name)!;
  const ruleId = isNewRule ? newId() : ruleIdOf(last);
  const present = isCommand ? undefined : fileEdits.fingerprint(name, ruleId);
  return {
    after: keepingVariants(live, flag!, after),
    base,
    limit,
    ruleId,
    fingerprint: isNewRule ? present : last.fingerprint,
    prerequisites: prerequisitesToRecord(flag!, after, overrides),
  };
}

function baseOf(live: LiveFlags, name: string, isRuleHidden: boolean): RuleInput | undefined {
  const { file } = live.overrides;
  const inFile = file.flags.get(name);
  // A variable's value may be a secret, and the command may have another environment than the app.
  if (!inFile || variablesOf(inFile).length > 0 || (live.isCommand && file.written(name)!.size > 1))
    return undefined;
  const fields = { ...fieldsOf(inFile), locked: undefined };
  const rule = isRuleHidden ? { filter: 'disabled' } : inFile.rule;
  return JSON.parse(JSON.stringify(patchAsConfig({ ...fields, rule }))) as RuleInput;
}

/** Variants follow the rule's `by`. If that would now be another id, this names the earlier one. */
function keepingVariants(live: LiveFlags, flag: FlagDefinition, after: RuleInput): RuleInput {
  const { overrides, snapshot } = live;
  const flagWith = (override: RuleInput | null = null): FlagDefinition =>
    applyPatch(overrides.file.flags.get(flag.name)!, overrides.patchOf(override) ?? {}, 'override');
  const { before, after: stored } = live.lastChange(flag.name) ?? {};
  // Nobody has a variant of a flag that is off, but people may have had one until it was killed.
  const [now, old] = [
    flagWith(after),
    [stored, before].map(flagWith).find((it) => !isTurnedOff(it)),
  ];
  if (!old?.variants || !now.variants || (old.variantsBy ?? now.variantsBy)) return after;
  const variantsBy = variantsIdOf(old, snapshot);
  return variantsBy === variantsIdOf(now, snapshot) ? after : merged(after, { variantsBy });
}
