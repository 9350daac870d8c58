import type { RequestHandler } from 'express';
import { callAsWritten } from '../support/handlebars';
import { requestSet } from '../express/request/request-set';
import { checkOptions } from '../support/arguments';
import { enabledItems, HTML_HELPERS, VALUE_HELPERS, type Helper } from './helpers';
import type { NunjucksEnvironment } from './nunjucks';

const CALLER = 'featureLocals()';
const HELPERS = Object.entries<Helper>({ ...VALUE_HELPERS, ...HTML_HELPERS, enabledItems });

/** What Nunjucks calls a function on. Other engines give their variables, or nothing. */
type Caller = { env?: Partial<NunjucksEnvironment> } | undefined;

/**
 * Puts `featureEnabled` and the other helpers in `res.locals`, for Pug, EJS and Handlebars.
 * @example app.use(featureMiddleware(features), featureLocals());
 */
export function featureLocals(): RequestHandler;
export function featureLocals(...mistakes: unknown[]): RequestHandler {
  checkOptions('featureLocals', mistakes[0] ?? {}, {});
  return function featureLocals(req, res, next) {
    requestSet(req, CALLER);
    for (const [name, helper] of HELPERS) {
      res.locals[name] = function (this: Caller, ...args: unknown[]): unknown {
        // Looked up at each call, since a sub-app's middleware may make another set.
        const result = callAsWritten(helper.bind(undefined, requestSet(req, CALLER)), this, args);
        // In an app with two engines, these hide the helpers that Nunjucks was given.
        const safe = name in HTML_HELPERS ? this?.env?.getFilter?.('safe') : undefined;
        return safe ? safe(result) : result;
      };
    }
    next();
  };
}
