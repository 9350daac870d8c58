import type { Application, NextFunction, Request, RequestHandler, Response } from 'express';
import { Outcome } from '../../evaluation/answers';
import type { FeatureName } from '../../evaluation/types';
import { isPromise } from '../../rules/callbacks';
import { aBoolean, aFunction, checkArgument, checkOptions } from '../../support/arguments';
import { isObject, isText, someTexts, type Expectation } from '../../support/arguments';
import { skipGuarded } from './guard-position';
import { requestSet, urlOf } from '../request/request-set';

export interface RequireFeatureOptions {
  /** Whether all of the flags must be on, or any. Default: `all`. */
  match?: 'all' | 'any';
  /** Open when the flags do not match. An unknown or failed flag still closes the guard. */
  not?: boolean;
  /** A router to run when open. When closed, the request goes on as if it were absent. */
  mount?: RequestHandler;
  /** What to answer when closed, in place of moving on. */
  otherwise?: number | { redirect: string } | RequestHandler;
}

/** Generic, so that a route's other handlers keep their typed `req.params`. */
export type FeatureGuard = <Params>(
  req: Request<Params>,
  res: Response,
  next: NextFunction,
) => void;

const aFallback: Expectation = [
  'a status code, { redirect } or a handler',
  (value) =>
    typeof value === 'function' ||
    (Number.isInteger(value) && (value as number) >= 200 && (value as number) < 600) ||
    (isObject(value) && isText(value.redirect) && Object.keys(value).length === 1),
];

/**
 * Runs what is behind it only while the flag is on.
 * @example
 * app.get('/', requireFeature('home-v2'), newHome);
 * app.get('/', oldHome);
 */
export function requireFeature(
  nameOrNames: FeatureName | readonly FeatureName[],
  options: RequireFeatureOptions = {},
): FeatureGuard {
  checkArgument('requireFeature', 'the flag', nameOrNames, someTexts);
  checkOptions('requireFeature', options, {
    match: ['"all" or "any"', (value) => value === 'all' || value === 'any'],
    not: aBoolean,
    mount: aFunction,
    otherwise: aFallback,
  });
  const names = [nameOrNames].flat();
  const { match = 'all', not = false, mount } = options;
  const otherwise = fallbackHandler(options.otherwise);

  function isOpen(req: Request): boolean {
    const set = requestSet(req, 'requireFeature()');
    const outcomes = names.map((name) => set.outcome(name));
    if (outcomes.includes(Outcome.InDoubt)) return false;
    const matches =
      match === 'any'
        ? outcomes.includes(Outcome.On)
        : outcomes.every((each) => each === Outcome.On);
    return matches !== not;
  }

  function requireFeature(req: Request, res: Response, next: NextFunction): void {
    if (isOpen(req)) return mount ? runHandler(mount, req, res, next) : next();
    const moveOn = (): void => (mount ? next() : skipGuarded(req, next, requireFeature));
    if (!otherwise) return moveOn();
    // A fallback that calls next() means "not mine", never "let them in".
    runHandler(otherwise, req, res, (signal?: unknown) =>
      signal && signal !== 'route' ? next(signal) : moveOn(),
    );
  }
  // Plain properties, because wrappers such as express-async-errors copy those.
  return Object.assign(requireFeature, { isFeatureGuard: !mount, mount }) as FeatureGuard;
}

function fallbackHandler(
  otherwise: RequireFeatureOptions['otherwise'],
): RequestHandler | undefined {
  if (typeof otherwise === 'number') return (_req, res) => void res.sendStatus(otherwise);
  if (typeof otherwise === 'object')
    return (req, res) => res.redirect(urlOf(req, otherwise.redirect));
  return otherwise;
}

/** Does what Express does around a handler: catches a rejection, and undoes a sub-app's changes. */
function runHandler(
  handler: RequestHandler,
  req: Request,
  res: Response,
  next: NextFunction,
): void {
  const { app } = req;
  adoptSubApp(handler, app);
  const prototypes = [req, res].map((each) => Object.getPrototypeOf(each) as object);
  const result: unknown = handler(req, res, (signal?: unknown) => {
    if (req.app !== app) {
      Object.setPrototypeOf(req, prototypes[0]!);
      Object.setPrototypeOf(res, prototypes[1]!);
    }
    next(signal);
  });
  if (isPromise(result)) {
    result.then(undefined, (error) => next(error || new Error('Rejected promise')));
  }
}

/** As `app.use` does, so that a sub-app inherits settings such as `trust proxy`. */
function adoptSubApp(handler: RequestHandler, parent: Application): void {
  const child = handler as Partial<Application> & { parent?: Application };
  if (!child.set || !child.emit || child.parent) return;
  child.parent = parent;
  child.emit('mount', parent);
}
