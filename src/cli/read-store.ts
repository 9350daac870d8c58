import { CHANGE_KIND, type ChangeEntry } from '../features/history/change';
import { isKill } from '../features/overrides/kills';
import type { Draft } from '../stores/store';
import { messageOf } from '../support/errors';
import type { Session } from './command';
import type { Stored } from './findings';
import { currentFlags, overriddenIn, type ReadOptions } from './store-options';
import { stalenessIn } from './usage-findings';

/** What `check` needs of the store, if it was given one. */
export async function readStore(options: ReadOptions, session: Session): Promise<Stored> {
  if (!options.store) return { flags: new Map(), staleness: new Map(), strayKills: [] };
  const features = await currentFlags(options, session);
  const staleness = await stalenessIn(features).catch((cause: unknown) => {
    session.err(`The monitor's counts were left out: ${messageOf(cause)}\n`);
    return new Map();
  });
  const strayKills = (features.store!.allLatest(CHANGE_KIND) as Draft[] as ChangeEntry[])
    .filter(({ name, after }) => !features.flags.has(name) && isKill(after, features.filters))
    .map(({ name }) => name);
  return { flags: overriddenIn(features), staleness, strayKills };
}
