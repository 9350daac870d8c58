import { parse, type ParsedUrlQuery } from 'node:querystring';
import { Readable } from 'node:stream';
import express, { type Request, type RequestHandler, type Response } from 'express';
import { costOfJson, costOfText, hasRoomFor, tooLarge } from '../../support/heap';

const MOST_PARTS = 20_000;

type ParseError = { status?: number } | undefined;

/** Resolves to the parser's error, if any. A body that the app has parsed is left as it is. */
export function parseBody(req: Request, res: Response, limit: number): Promise<ParseError> {
  // With `verify`, a body also waits outside the heap until all of it has come.
  function verify(_req: unknown, _res: unknown, bytes: Buffer): void {
    const refusal = refusalFor(req.is('json') ? costOfJson(bytes) : costOfText(bytes, '+%&'));
    if (refusal) throw refusal;
  }
  return parseWith(req, res, limit, () =>
    req.is('json')
      ? express.json({ limit, verify })
      : express.urlencoded({ limit, verify, extended: false }),
  );
}

/** Half of the room is left for the work on the body, and for others that arrive meanwhile. */
const refusalFor = (cost: number): (Error & ParseError) | undefined =>
  hasRoomFor(cost * 2) ? undefined : Object.assign(tooLarge('That request'), { status: 413 });

/** As `parseBody`, for a multipart form. A file's field gets the file's text. */
export async function parseUpload(req: Request, res: Response, limit: number): Promise<ParseError> {
  const isParsed = req.readableEnded && !isRaw(req.body);
  if (isParsed) return void (req.body = { ...(req.body as object), ...filesParsedByApp(req) });
  const error = await parseWith(req, res, limit, () => express.raw({ limit, type: () => true }));
  if (error) return error;
  if (hasTooManyParts(req.body)) return badBody('it has too many fields');
  const refusal = refusalFor(costOfText((req.body ?? '') as Buffer, '\r'));
  if (refusal) return refusal;
  try {
    const headers = { 'Content-Type': req.get('Content-Type')! };
    const form = await new globalThis.Response(req.body as Buffer, { headers }).formData();
    const fields = [...form].map(async ([name, value]) => [
      name,
      typeof value === 'string' ? value : await value.text(),
    ]);
    return void (req.body = Object.fromEntries(await Promise.all(fields)) as unknown);
  } catch {
    return badBody('it is not a whole multipart form');
  }
}

const badBody = (why: string): ParseError => Object.assign(new Error(why), { status: 400 });

/** The platform's parser has no limit, and a part takes far more memory than its bytes. */
function hasTooManyParts(body: unknown): boolean {
  let at = 0;
  for (let count = 0; count <= MOST_PARTS; count++) {
    at = Buffer.isBuffer(body) ? body.indexOf('\r\n--', at) + 1 : 0;
    if (at === 0) return false;
  }
  return true;
}

/** multer and express-fileupload, when they keep files in memory. */
function filesParsedByApp(req: Request): Record<string, string> {
  type File = { fieldname?: string; buffer?: unknown; data?: unknown };
  const { files } = req as { files?: Record<string, File> };
  return Object.fromEntries(
    Object.entries(files ?? {}).flatMap(([key, { fieldname = key, buffer, data = buffer }]) =>
      Buffer.isBuffer(data) ? [[fieldname, data.toString()]] : [],
    ),
  );
}

const isRaw = (body: unknown): body is string | ArrayBufferView =>
  typeof body === 'string' || ArrayBuffer.isView(body);

async function parseWith(
  req: Request,
  res: Response,
  limit: number,
  chooseParser: () => RequestHandler,
): Promise<ParseError> {
  if (Number(req.get('Content-Length')) > limit) {
    return Object.assign(new Error('it is too large'), { status: 413 });
  }
  const source = isRaw(req.body) ? replay(req, req.body) : req;
  const parser = chooseParser();
  const error = await new Promise((resolve) => void parser(source, res, resolve));
  if (source !== req) req.body = source.body as unknown;
  return error as ParseError;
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

export const queryString = (req: Request): string =>
  /\?([^#]*)/.exec(req.originalUrl ?? req.url)?.[1] ?? '';

/** Not `req.query`, whose shape depends on the Express version and its `query parser`. */
export function queryOf(req: Request): ParsedUrlQuery {
  return parse(queryString(req), '&', '=', { maxKeys: 0 });
}

export const wantsJson = (req: Request): boolean => req.accepts(['html', 'json']) === 'json';
