import type { RequestHandler } from 'express';
import { engineOf } from '../features/engine';
import type { Features } from '../features/types';
import { aFunction, checkOptions } from '../support/arguments';
import { FeaturesError } from '../support/errors';
import { watchRequests } from './requests/watch-requests';
import type { Monitor, MonitorOptions, RolloutOptions } from './types';
import { Watcher } from './watcher';

/** How the dashboard reaches the rest, without loading any of it in an app that has no monitor. */
const WATCHER = Symbol.for('express-features.monitor');

/**
 * Counts how requests read flags, and guards rollouts. It needs a store.
 * @example app.use(featureMiddleware(features), featureMonitor(features));
 */
export function featureMonitor(features: Features, options: MonitorOptions = {}): Monitor {
  const engine = engineOf('featureMonitor', features);
  checkOptions('featureMonitor', options, { failed: aFunction });
  if (!engine.live.replica) {
    const fix = "Pass one to createFeatures, such as store: fileStore('data/features.json').";
    throw new FeaturesError(
      'NO_STORE',
      `featureMonitor needs a store to keep its counts in. ${fix}`,
    );
  }
  const watcher = new Watcher(engine, engine.live.replica);
  const { rollouts } = watcher;
  const order =
    (action: 'start' | 'stop' | 'resume') =>
    async (name: string, given: RolloutOptions = {}) => {
      if (watcher.closing)
        throw new FeaturesError('CLOSED', `${action}Rollout() came after close().`);
      return rollouts.submit(name, action, given);
    };

  const middleware: RequestHandler = watchRequests(watcher, options);
  Object.defineProperty(middleware, WATCHER, { value: watcher });
  return Object.assign(middleware, {
    usage: (name: string) => watcher.usage(name),
    rollout: (name: string) => rollouts.report(name),
    startRollout: order('start'),
    stopRollout: order('stop'),
    resumeRollout: order('resume'),
    close: () => watcher.close(),
  });
}
