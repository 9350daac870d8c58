import type { ErrorRequestHandler, RequestHandler } from 'express';
import { engineOf } from '../features/engine';
import type { Features } from '../features/types';
import { aFunction, checkOptions } from '../support/arguments';
import { FeaturesError } from '../support/errors';
import type { RolloutOrder } from './rollouts/rollouts';
import { MonitorRuntime } from './runtime';
import type { Monitor, MonitorOptions, RolloutOptions } from './types';

/** The dashboard finds the runtime under this key, so it need not load the monitor's code itself. */
const RUNTIME = Symbol.for('express-features.monitor');

/**
 * Counts how requests read flags, and guards rollouts. It needs a store.
 * @example app.use(featureMiddleware(features), featureMonitor(features));
 */
export function featureMonitor(features: Features, options: MonitorOptions = {}): Monitor {
  const engine = engineOf('featureMonitor', features);
  checkOptions('featureMonitor', options, { failed: aFunction });
  if (!engine.store) {
    const fix = "Pass one to createFeatures, such as store: fileStore('data/features.json').";
    throw new FeaturesError(
      'NO_STORE',
      `featureMonitor needs a store to keep its counts in. ${fix}`,
    );
  }
  const runtime = new MonitorRuntime(engine, engine.store, options);
  const { rollouts, requests } = runtime;
  const order =
    (action: RolloutOrder['action']) =>
    async (name: string, given: RolloutOptions = {}) => {
      if (runtime.closing)
        throw new FeaturesError('CLOSED', `${action}Rollout() came after close().`);
      return rollouts.submit(name, action, given);
    };

  const middleware: RequestHandler = function featureMonitor(req, res, next) {
    requests.watch(req, res);
    next();
  };
  const errorHandler: ErrorRequestHandler = (error, _req, _res, next) => next(error);
  Object.defineProperty(middleware, RUNTIME, { value: runtime });
  return Object.assign(middleware, {
    errorHandler,
    usage: (name: string) => runtime.usage(name),
    rollout: (name: string) => rollouts.report(name),
    startRollout: order('start'),
    stopRollout: order('stop'),
    pauseRollout: order('pause'),
    resumeRollout: order('resume'),
    close: () => runtime.close(),
  });
}
