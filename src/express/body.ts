import { parse, type ParsedUrlQuery } from 'node:querystring';
import express, { type Request, type Response } from 'express';

/** Resolves to the parser's error, if any. A body that the app has parsed is left as it is. */
export function parseBody(
  req: Request,
  res: Response,
  limit: number,
): Promise<{ status?: number } | undefined> {
  if (Number(req.get('Content-Length')) > limit) {
    return Promise.resolve(Object.assign(new Error('it is too large'), { status: 413 }));
  }
  const parser = req.is('json')
    ? express.json({ limit })
    : express.urlencoded({ limit, extended: false });
  return new Promise((resolve) => parser(req, res, resolve));
}

export const queryString = (req: Request): string => /\?([^#]*)/.exec(req.originalUrl)?.[1] ?? '';

/** Not `req.query`, whose shape depends on the Express version and its `query parser`. */
export function queryOf(req: Request): ParsedUrlQuery {
  return parse(queryString(req), '&', '=', { maxKeys: 0 });
}

export const wantsJson = (req: Request): boolean => req.accepts(['html', 'json']) === 'json';
