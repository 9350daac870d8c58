// What a change was decided on. If that has moved by the time it is saved or approved, it is refused.
import { isDeepStrictEqual } from 'node:util';
import type { ChangeEntry } from '../../features/change';
import type { Engine } from '../../features/engine';
import { DECIDING_FIELDS, fieldDigests } from '../../features/field-digests';
import { isOffForAll } from '../../rules/audiences';
import { prerequisitesOf } from '../../features/prerequisites';
import { activeRollout, saltOf } from '../../features/rollout-entry';
import { sidesOf } from '../describe/describe-override';
import { shortDigest } from '../forms/long-lists';

type Subject = Pick<ChangeEntry, 'name' | 'before' | 'after' | 'rollout'>;

/** An order to stop or pause is meant for one rollout, however far that has got since. */
export function basisOf(engine: Engine, change: Subject): string | undefined {
  const { action } = change.rollout ?? {};
  if (action !== 'stop' && action !== 'pause') return flagBasisOf(engine, change);
  const rollout = activeRollout(engine, change.name);
  return rollout && `rollout:${shortDigest(saltOf(rollout))}`;
}

/**
 * It starts with the flag's revision, and is `undefined` if there is no such flag. Proposals hold
 * these, so the input must not change.
 */
function flagBasisOf(engine: Engine, { name, before, after }: Subject): string | undefined {
  const inFile = engine.flagInFile(name);
  if (!inFile) return undefined;
  const [old, now] = sidesOf(engine, { name, before, after });
  // A kill means the same whatever the file says, and a deploy must not hold it up.
  if (isOffForAll(now.rule)) {
    const ownRules = [old, now].map(({ rule }) => rule !== inFile.rule && rule);
    if (!isDeepStrictEqual(ownRules[0], ownRules[1])) return `${engine.revisionOf(name)}:kill`;
  }
  // The version misses what an override hides of the file, and the change may bring that back.
  const fromFile = DECIDING_FIELDS.map(
    (field) => (now[field] === inFile[field] && fieldDigests(inFile)[field]) || null,
  );
  const needed = prerequisitesOf(engine.flags.get(name)!, engine.filters);
  return `${engine.versionOf(name)}:${shortDigest([fromFile, needed])}`;
}

/** A form or a proposal from an older release has only the flag's version. */
export function hasMoved(
  engine: Engine,
  change: Subject,
  { basis, version }: { basis?: string; version?: string },
): boolean {
  if (!basis) return version !== engine.versionOf(change.name);
  return basis !== (basis.startsWith('rollout:') ? basisOf : flagBasisOf)(engine, change);
}
