// Which overrides the config file has caught up with. Resetting those changes nobody's answer.
import { applyPatch, type FlagPatch } from '../../config/read/read-flag';
import type { FlagDefinition } from '../../rules/flag';
import { CHANGE_KIND, type ChangeEntry, type ChangeOptions } from '../history/change';
import type { Engine } from '../engine';
import { differIn, type FlagPart } from '../history/digests';
import { isKill } from './kills';
import { readablePatch } from './override-data';
import { activeRollout } from '../history/rollout-entry';

/** Why an override stays, though there is nothing to copy to the file. */
export const REASONS_TO_KEEP = {
  gone: 'Its flag is not in this config file, though another deploy may still have it.',
  broken: "It can't be used with this config file.",
  locked:
    'The file has locked the flag to something else. It applies again if the lock is removed.',
  rollout: 'The file agrees with it, but a reset would stop its guarded rollout.',
  kill: 'It is a kill, which keeps the flag off whatever file is deployed.',
  environment: 'The file agrees with it in only some environments. Name this one with --env.',
};

export type FileMatch = 'matches' | 'differs' | keyof typeof REASONS_TO_KEEP;

export interface StoredOverride {
  change: ChangeEntry;
  match: FileMatch;
}

/** Every override in the store, in force or not, in order of name. */
export function storedOverrides(engine: Engine): StoredOverride[] {
  const names = (engine.store?.allLatest(CHANGE_KIND) ?? []).map(({ name }) => name).sort();
  return names.flatMap((name) => {
    const match = matchWithFile(engine, name);
    return match ? { change: engine.lastChange(name)!, match } : [];
  });
}

/** For the inside of a write, so that they are judged by the store's latest state. */
export function resetsOfMatching(
  engine: Engine,
  options: ChangeOptions,
  overrides = storedOverrides(engine),
): ChangeEntry[] {
  const comment = options.comment || 'The config file now agrees with the override.';
  return overrides
    .filter(({ match }) => match === 'matches')
    .map(({ change }) => engine.changes.uncheckedDraft(change.name, null, { ...options, comment }));
}

/** `undefined` if the flag has no override. */
export function matchWithFile(engine: Engine, name: string): FileMatch | undefined {
  const change = engine.lastChange(name);
  if (!change || change.after === null) return undefined;
  const flag = engine.flags.get(name);
  if (!flag) return 'gone';
  const patch = flag.broken ? undefined : patchOf(engine, change);
  if (!patch) return 'broken';
  const agreements = versionsUnder(engine, name).map((version) => agrees(version, patch));
  if (!agreements.includes(true)) return flag.source === 'override' ? 'differs' : 'locked';
  if (agreements.includes(false)) return engine.isEnvironmentSure ? 'differs' : 'environment';
  if (activeRollout(engine, name)) return 'rollout';
  return isKill(change.after, engine.filters) ? 'kill' : 'matches';
}

/** The fields that an override replaces. `undefined` if it can't be read here. */
export const patchOf = ({ filters }: Engine, { after }: ChangeEntry): FlagPatch | undefined =>
  readablePatch(after, filters);

/** The file's flag in each environment that the override may be in force in. */
function versionsUnder(engine: Engine, name: string): FlagDefinition[] {
  if (engine.isEnvironmentSure) return [engine.flagInFile(name)!];
  return [...engine.flagAsWritten(name)!.values()];
}

const agrees = (inFile: FlagDefinition, patch: FlagPatch): boolean =>
  !differIn(Object.keys(patch) as FlagPart[], inFile, applyPatch(inFile, patch, 'override'));
