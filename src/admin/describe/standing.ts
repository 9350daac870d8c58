// What the person on call wants to know first.
import type { Engine } from '../../features/engine';
import { isKill } from '../../features/overrides/kills';
import { activeRollout } from '../../features/history/rollout-entry';
import { isOffForAll, isTurnedOff } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { isRollout } from '../../rules/rollout';
import { partsOf } from '../../rules/rule-parts';
import { sidesOf } from './describe-override';

/** It is off because someone turned it off here, and not because it has yet to launch. */
export function isKilled(engine: Engine, flag: FlagDefinition): boolean {
  const last = engine.lastChange(flag.name);
  if (!last || flag.broken || !isOffForAll(flag.rule)) return false;
  if (flag.limit) return isKill(last.after, engine.filters);
  const [before, after] = sidesOf(engine, last);
  // A later edit, such as a new exception, leaves the kill in its override.
  const keepsAKill =
    last.before !== null && isTurnedOff(after) && flag.rule !== engine.flagInFile(flag.name)!.rule;
  return isOffForAll(after.rule) && (!isOffForAll(before.rule) || keepsAKill);
}

/** For a flag that is on for some: whether a growing share is why. */
export function isRollingOut(engine: Engine, { name, rule }: FlagDefinition): boolean {
  const { filters } = engine;
  const isPartShare = (part: Rule): boolean =>
    isRollout(part) &&
    filters.isBuiltIn(part) &&
    !filters.of(part).commonAnswer!(part, Date.now(), String);
  return !!activeRollout(engine, name) || partsOf(engine.snapshot, rule).some(isPartShare);
}
