import type { SetupChecks } from '../rules/setup/setup-checks';
import type { Events } from './events';
import type { Snapshot } from './snapshot';

/** What a set needs from the `Features` that made it. */
export interface Host {
  readonly snapshot: Snapshot;
  readonly events: Events;
  readonly checks: SetupChecks;
  readonly strict: boolean;
}
