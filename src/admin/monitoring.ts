// The dashboard's way to the monitor. It loads none of it, since an app may have none.
import type { ChangeEntry, ChangeOptions } from '../features/history/change';
import type { Engine } from '../features/engine';
import { keepingRollout } from '../features/history/rollout-entry';
import type { RolloutOrder } from '../monitor/rollouts/rollouts';
import type { MonitorRuntime } from '../monitor/runtime';
import type { Draft } from '../stores/store';
import { holdingProcess, within } from '../support/timers';
import { FeaturesError } from '../support/errors';

export type { RolloutOrder, MonitorRuntime };

/** What a change means for its flag's rollout. Any other change stops it. */
export interface RolloutIntent {
  /** The change is only what this order amounts to. */
  rollout?: RolloutOrder;
  /** It is an edit on the pages that leaves the rollout's own audience alone. */
  keepsRollout?: boolean;
}

/** A checked change, which has yet to be stored or proposed. */
export type PendingChange = ChangeEntry & RolloutIntent;

/** The page with the kill switch must not wait long for a chart. */
const PATIENCE_MS = 1500;

export const runtimeOf = (monitor: unknown): MonitorRuntime | undefined =>
  (monitor as Record<symbol, MonitorRuntime> | undefined)?.[Symbol.for('express-features.monitor')];

export function requireMonitor(monitor: MonitorRuntime | undefined): MonitorRuntime {
  if (monitor) return monitor;
  throw new FeaturesError('NO_MONITOR', 'This needs the "monitor" option of adminRouter.');
}

/** `undefined` with no monitor, or if its store does not answer in time. */
export async function ifAvailable<Result>(
  monitor: MonitorRuntime | undefined,
  read: (monitor: MonitorRuntime) => Promise<Result>,
): Promise<Result | undefined> {
  if (!monitor || monitor.engine.store!.failure) return undefined;
  const result = read(monitor).catch(
    (cause: unknown) => void monitor.report('read its data', cause),
  );
  return (await holdingProcess(within(PATIENCE_MS, result)))?.value;
}

/** The entries that give the flag this override, or carry out the order that it stands for. */
export function draftsFor(
  engine: Engine,
  monitor: MonitorRuntime | undefined,
  wanted: Pick<ChangeEntry, 'name' | 'after' | 'limit' | 'undoes'> & RolloutIntent,
  options: ChangeOptions,
): Draft[] {
  const { name, after, limit, undoes, rollout, keepsRollout } = wanted;
  if (rollout) return requireMonitor(monitor).rollouts.drafts(name, rollout, options);
  const setsRule = limit && limit === 'lifted';
  const change = { ...engine.changes.draft(name, after, options, setsRule), undoes };
  return (keepsRollout && keepingRollout(engine, change)) || [change];
}
