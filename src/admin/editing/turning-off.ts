import type { ChangeEntry } from '../../features/history/change';
import { flagUnder } from '../../features/overrides/flag-under';
import { isTurnedOff } from '../../rules/audiences';
import type { AdminRequest } from '../request/admin-request';

const MOST_CHANGES = 1000;

/** The latest change that was made to the flag while it was on. It reads no further back. */
export async function changeThatTurnedOff(request: AdminRequest): Promise<ChangeEntry | undefined> {
  const { engine, flagName: name } = request;
  const wasOn = ({ before }: ChangeEntry): boolean => !isTurnedOff(flagUnder(engine, name, before));
  // The last change is known even while the store is down.
  const last = engine.lastChange(name);
  if (!last || wasOn(last)) return last;
  for await (const change of engine.changes.entries({ name, limit: MOST_CHANGES })) {
    if (wasOn(change)) return change;
  }
  return undefined;
}
