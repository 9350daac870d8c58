// A rollout is a store entry of its own kind, named by its flag, which older releases pass over.
// Each step writes it together with an ordinary change, so any process can take the next step, and
// only one succeeds.
import type { Rollout } from '../../evaluation/types';
import type { RuleInput } from '../../features/change';
import { newId } from '../../stores/ledger';
import type { Draft } from '../../stores/store';
import type { Plan } from './plan';

export const KIND = 'rollout';
export const AUTHOR = 'monitor';

export type RolloutEntry = Draft &
  Plan &
  Rollout & {
    /** The override from before the start. */
    before: RuleInput | null;
    /** A digest of the config file's rule at the start. */
    inFile: string;
    /** Names the present step. Its change in the history has this too. */
    step: string;
    acceptsSlowness: boolean;
  };

export const isActive = ({ state }: Rollout): boolean => state === 'running' || state === 'paused';

export function present(entry: RolloutEntry): Rollout {
  const { name, state, steps, percentage, since, reason, inside, outside } = entry;
  return { name, state, steps: [...steps], percentage, since, reason, inside, outside };
}

export const changed = (entry: RolloutEntry, fields: Partial<RolloutEntry>): RolloutEntry => ({
  ...entry,
  id: newId(),
  since: new Date().toISOString(),
  ...fields,
});
