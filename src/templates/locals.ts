import type { RequestHandler } from 'express';
import { requestSet } from '../express/request-set';
import { checkOptions, isObject } from '../support/arguments';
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
        const extra = handlebarsOptions(args.at(-1));
        const named = extra && Object.keys(extra.hash).length > 0 ? [extra.hash] : [];
        const written = extra ? [...args.slice(0, -1), ...named] : args;
        // Looked up at each call, since a sub-app's middleware may make another set.
        const result = helper(requestSet(req, CALLER), ...(written as never[]));
        if (extra?.fn) return (result ? extra.fn : extra.inverse!)(this);
        // In an app with two engines, these hide the helpers that Nunjucks was given.
        const safe = name in HTML_HELPERS ? this?.env?.getFilter?.('safe') : undefined;
        return safe ? safe(result) : result;
      };
    }
    next();
  };
}

/** Handlebars adds this argument. It holds any named ones, and the two sides of a block. */
interface HandlebarsOptions {
  hash: object;
  fn?: (context: unknown) => string;
  inverse?: (context: unknown) => string;
}

function handlebarsOptions(last: unknown): HandlebarsOptions | undefined {
  const isAdded = isObject(last) && isObject(last.hash) && 'data' in last;
  return isAdded ? (last as unknown as HandlebarsOptions) : undefined;
}
