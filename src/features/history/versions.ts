// A version names a flag as it stood when a change was decided on. A confirmation or a proposal keeps
// one, and is refused if the flag has changed since. Stores hold versions, so their form must stay.
import { isDeepStrictEqual } from 'node:util';
import { isOffForAll } from '../../rules/audiences';
import type { Engine } from '../engine';
import { flagUnder } from '../overrides/flag-under';
import { prerequisitesOf } from '../overrides/prerequisites';
import type { ChangeEntry } from './change';
import { DECIDING_PARTS, digestOf, digestOfPart, shortDigest } from './digests';
import { activeRollout, saltOf } from './rollout-entry';

type Subject = Pick<ChangeEntry, 'name' | 'before' | 'after' | 'rollout'>;

/** Whether the flag has moved on from `version`, in a way that matters to this change. */
export function hasChangedSince(engine: Engine, change: Subject, version?: string): boolean {
  if (!version || !engine.flags.has(change.name)) return true;
  // Proposals from earlier releases hold one of the last two.
  return ![versionFor, versionWithFile, versionOf].some((form) => form(engine, change) === version);
}

/** `<revision>:<digest>` of a flag that exists. A preview link is signed with this. */
export const versionOf = (engine: Engine, { name }: { name: string }): string =>
  `${engine.revisionOf(name)}:${digestOf(engine.flags.get(name)!)}`;

/** The version to keep with a change. `undefined` if its flag, or its rollout, has gone. */
export function versionFor(engine: Engine, change: Subject): string | undefined {
  const { action } = change.rollout ?? {};
  if (action !== 'stop' && action !== 'pause') return versionWithFile(engine, change);
  // Such an order is meant for one rollout, however far that has got since.
  const rollout = activeRollout(engine, change.name);
  return rollout && `rollout:${shortDigest(saltOf(rollout))}`;
}

/** Also covers what an override hides of the file, since the change may bring that back. */
function versionWithFile(engine: Engine, { name, before, after }: Subject): string | undefined {
  const inFile = engine.flagInFile(name);
  if (!inFile) return undefined;
  const [old, now] = [flagUnder(engine, name, before), flagUnder(engine, name, after)];
  // A kill means the same whatever the file says, and a deploy must not hold it up.
  if (isOffForAll(now.rule)) {
    const ownRules = [old, now].map(({ rule }) => rule !== inFile.rule && rule);
    if (!isDeepStrictEqual(ownRules[0], ownRules[1])) return `${engine.revisionOf(name)}:kill`;
  }
  const fromFile = DECIDING_PARTS.map(
    (part) => (now[part] === inFile[part] && digestOfPart(inFile, part)) || null,
  );
  const needed = prerequisitesOf(engine.flags.get(name)!, engine.filters);
  return `${versionOf(engine, { name })}:${shortDigest([fromFile, needed])}`;
}
