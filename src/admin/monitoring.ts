// The dashboard's way to the monitor. It imports only types, so that an app with none loads none.
import type { ChangeEntry, ChangeOptions } from '../features/change';
import type { Engine } from '../features/engine';
import type { RolloutEntry } from '../monitor/rollouts/entry';
import type { Order } from '../monitor/rollouts/rollouts';
import type { Watcher } from '../monitor/watcher';
import { holdingProcess, within } from '../stores/timers';
import { FeaturesError } from '../support/errors';

export type { Order, Watcher };

/** A change, or what an order to a rollout amounts to. */
export type Wanted = ChangeEntry & { rollout?: Order };

/** The page with the kill switch must not wait long for a chart. */
const PATIENCE_MS = 1500;

export const watcherOf = (monitor: unknown): Watcher | undefined =>
  (monitor as Record<symbol, Watcher> | undefined)?.[Symbol.for('express-features.monitor')];

export function needed(watcher: Watcher | undefined): Watcher {
  if (watcher) return watcher;
  throw new FeaturesError('NO_MONITOR', 'This needs the "monitor" option of adminRouter.');
}

/** `undefined` with no monitor, or if its store does not answer in time. */
export async function ifAvailable<Result>(
  watcher: Watcher | undefined,
  read: (watcher: Watcher) => Promise<Result>,
): Promise<Result | undefined> {
  if (!watcher || watcher.engine.live.replica!.failure) return undefined;
  const result = read(watcher).catch(
    (cause: unknown) => void watcher.report('read its data', cause),
  );
  return (await holdingProcess(within(PATIENCE_MS, result)))?.value;
}

/** Checks an order as things stand. A start's defaults are filled in, for a reviewer to see. */
export function wantedBy(
  watcher: Watcher,
  name: string,
  order: Order,
  options: ChangeOptions,
): Wanted {
  const { live, changes } = watcher.engine;
  const drafts = watcher.rollouts.drafts(name, order, options);
  if (order.action !== 'start') {
    const same = live.lastChange(name)?.after ?? null;
    return { ...changes.uncheckedDraft(name, same, options), rollout: order };
  }
  const [change, { steps, every, visitors }] = drafts as [ChangeEntry, RolloutEntry];
  const settings = { ...order.settings, steps, every, visitors };
  return { ...change, comment: options.comment || null, rollout: { action: 'start', settings } };
}

/** Whether a change made now would stop a rollout. It needs no monitor in this process. */
export function isRollingOut(live: Engine['live'], name: string): boolean {
  const entry = live.replica?.latest('rollout', name);
  const isActive = entry?.state === 'running' || entry?.state === 'paused';
  return isActive && entry.step === live.lastChange(name)?.step;
}

/** Whether no change has come since the rollout's last word. */
export function isNews(live: Engine['live'], { name, since }: RolloutEntry): boolean {
  return isRollingOut(live, name) || since >= (live.lastChange(name)?.created ?? '');
}
