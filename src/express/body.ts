import { parse, type ParsedUrlQuery } from 'node:querystring';
import { Readable } from 'node:stream';
import express, { type Request, type Response } from 'express';

type ParseError = { status?: number } | undefined;

/** Resolves to the parser's error, if any. A body that the app has parsed is left as it is. */
export async function parseBody(req: Request, res: Response, limit: number): Promise<ParseError> {
  if (Number(req.get('Content-Length')) > limit) {
    return Object.assign(new Error('it is too large'), { status: 413 });
  }
  const body: unknown = req.body;
  const isRaw = typeof body === 'string' || ArrayBuffer.isView(body);
  const source = isRaw ? replay(req, body) : req;
  const parser = req.is('json')
    ? express.json({ limit })
    : express.urlencoded({ limit, extended: false });
  const error = await new Promise<ParseError>((resolve) => parser(source, res, resolve));
  if (isRaw) req.body = source.body as unknown;
  return error;
}

/**
 * A serverless host, `express.raw()` or `express.text()` leaves the body unparsed in `req.body`.
 * This gives it to Express's parsers as a request of its own, so that all of their checks apply.
 */
function replay(req: Request, body: string | ArrayBufferView): Request {
  const isText = typeof body === 'string';
  const bytes = isText
    ? Buffer.from(body)
    : Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  // Without a length, `req.is` takes the request for one with no body.
  req.headers['content-length'] ??= String(bytes.length);
  const type = req.get('Content-Type');
  const headers = {
    'content-length': String(bytes.length),
    // Text has been decoded from its charset, and whatever read the stream has inflated it.
    'content-type': isText ? type?.split(';')[0] : type,
    'content-encoding': isText || req.readableEnded ? undefined : req.get('Content-Encoding'),
  };
  return Object.assign(Readable.from(bytes, { objectMode: false }), { headers }) as Request;
}

export const queryString = (req: Request): string => /\?([^#]*)/.exec(req.originalUrl)?.[1] ?? '';

/** Not `req.query`, whose shape depends on the Express version and its `query parser`. */
export function queryOf(req: Request): ParsedUrlQuery {
  return parse(queryString(req), '&', '=', { maxKeys: 0 });
}

export const wantsJson = (req: Request): boolean => req.accepts(['html', 'json']) === 'json';
