import { createHash, timingSafeEqual } from 'node:crypto';
import express, { type Request, type RequestHandler, type Response, type Router } from 'express';
import { parseBody } from '../express/request/body';
import { engineOf } from '../features/engine';
import type { LazyFeatureSet } from '../evaluation/feature-set';
import type { Features } from '../features/types';
import { checkArgument, checkOptions, isObject, someTexts } from '../support/arguments';
import { messageOf } from '../support/errors';
import { resolve, setFor, type Answer, type Failure } from './resolve';

const BODY_LIMIT = 1024 * 1024;
const ERROR_STATUSES = { FLAG_NOT_FOUND: 404, GENERAL: 400 };
const PATH = '/ofrep/v1/evaluate/flags';

/** The protocol has no DEFAULT. For DISABLED, see `success`. */
const REPLACED_REASONS: Record<string, string> = { DEFAULT: 'TARGETING_MATCH', DISABLED: 'STATIC' };

export interface OfrepRouterOptions {
  /** What callers must send, as a bearer token or as `X-API-Key`. Give a list to rotate. */
  token: string | readonly string[];
}

const sha256 = (text: string): Buffer => createHash('sha256').update(text).digest();

/**
 * The OpenFeature Remote Evaluation Protocol, so that services in any language can ask.
 * @example app.use(ofrepRouter(features, { token: process.env.FLAGS_TOKEN }));
 */
export function ofrepRouter(features: Features, options: OfrepRouterOptions): Router {
  const engine = engineOf('ofrepRouter', features);
  checkOptions('ofrepRouter', options, { token: someTexts });
  checkArgument('ofrepRouter', '"token"', options.token, someTexts);
  const digests = [options.token].flat().map(sha256);

  function isAllowed(req: Request): boolean {
    const offered = [
      /^Bearer +(.+)$/i.exec(req.get('Authorization') ?? '')?.[1],
      req.get('X-API-Key'),
    ];
    return offered.some(
      (token) => token && digests.some((digest) => timingSafeEqual(digest, sha256(token))),
    );
  }

  async function answer(req: Request, res: Response): Promise<unknown> {
    res.set('Cache-Control', 'no-store');
    if (!isAllowed(req)) {
      const errorDetails = 'Send the token as a bearer token, or as X-API-Key.';
      return res.status(401).set('WWW-Authenticate', 'Bearer').json({ errorDetails });
    }
    const key = req.params.key as string | undefined;
    const refuse = (status: number, errorCode: string, errorDetails: string): unknown =>
      res.status(status).json({ key, errorCode, errorDetails });

    const unreadable = await parseBody(req, res, BODY_LIMIT);
    // Otherwise a context sent with the wrong type would pass for an anonymous one.
    if (req.is('json') === false && req.get('Content-Length') !== '0') {
      return refuse(400, 'PARSE_ERROR', 'The body must be application/json.');
    }
    if (unreadable)
      return refuse(unreadable.status === 413 ? 413 : 400, 'PARSE_ERROR', messageOf(unreadable));
    const body: unknown = req.body ?? {};
    const context = isObject(body) ? (body.context ?? {}) : undefined;
    if (!isObject(context) || typeof (context.targetingKey ?? '') !== 'string') {
      return refuse(
        400,
        'INVALID_CONTEXT',
        '"context" must be an object, and its "targetingKey" a string.',
      );
    }

    await engine.loading;
    const set = setFor(engine, context);
    if (key === undefined) sendAll(req, res, set);
    else sendOne(res, key, resolve(set, key));
    engine.noteAnswers(set);
  }

  const handler: RequestHandler = (req, res, next) => void answer(req, res).catch(next);
  return express.Router().post([PATH, `${PATH}/:key`], handler);
}

function evaluation(key: string, answer: Answer | Failure): object {
  if ('errorCode' in answer) return { key, ...answer };
  return { key, ...success(answer), metadata: answer.metadata };
}

/**
 * The protocol has one value for each flag, whatever type the caller wants. Python's provider needs
 * a variant in every answer. Go's returns the caller's default when the reason is DISABLED, and only
 * then, so that reason goes with every answer that has no value and with no other.
 */
function success({ enabled, variant, variants, reason }: Answer): object {
  if (variant) return { value: variant.value ?? variant.name, reason, variant: variant.name };
  const isBoolean = !variants || variants.some(({ value }) => typeof value === 'boolean');
  if (!isBoolean) return { reason: 'DISABLED', variant: 'off' };
  return {
    value: enabled,
    reason: REPLACED_REASONS[reason] ?? reason,
    variant: enabled ? 'on' : 'off',
  };
}

function sendOne(res: Response, key: string, answer: Answer | Failure): void {
  res.status('errorCode' in answer ? ERROR_STATUSES[answer.errorCode] : 200);
  res.json(evaluation(key, answer));
}

function sendAll(req: Request, res: Response, set: LazyFeatureSet): void {
  const names = [...set.snapshot.flags.keys()];
  const flags = names.map((name) => evaluation(name, resolve(set, name, true)));
  const body = JSON.stringify({ flags });
  const etag = `"${sha256(body).toString('base64url')}"`;
  // Express compares ETags only for GET, and a compressing proxy may have weakened ours.
  const known = req
    .get('If-None-Match')
    ?.split(',')
    .map((each) => each.trim().replace(/^W\//, ''));
  res.set('ETag', etag);
  if (known?.includes(etag)) res.status(304).end();
  else res.type('json').send(body);
}
