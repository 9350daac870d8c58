// A shared cache that holds a public copy of a page asks whether it is still good. A 304 renews that
// copy, whatever its headers say. So a private page has ETags of its own, and accepts no others.
import type { IncomingMessage } from 'node:http';
import type { Response } from 'express';

const MARK = 'private~';
/** Begins the ETag of a page that has only a date, which a public copy could have too. */
const DATED = `W/"${MARK}date~`;

const unmarked = (tags: string): string => tags.replaceAll(MARK, '');
const narrowed = new WeakSet<IncomingMessage>();

/** It runs for most responses, where a pattern would cost more than all their flags do. */
export function privateTag(tag: string): string {
  const start = tag.indexOf('"') + 1;
  return tag.startsWith(MARK, start) ? tag : `${tag.slice(0, start)}${MARK}${tag.slice(start)}`;
}

/** For a response with no ETag. It lets a browser show that its copy is private, and still get a 304. */
export function tagByDate(res: Response): void {
  const date = res.getHeader('last-modified');
  if (date) res.setHeader('ETag', `${DATED}${Date.parse(String(date))}"`);
}

/** Leaves the request with only what it says of private copies, in the tags that the app knows. */
export function dropPublicValidators(req: IncomingMessage | undefined): void {
  if (req?.method !== 'GET' && req?.method !== 'HEAD') return;
  const { headers } = req;
  if (!(headers['if-none-match'] ?? headers['if-modified-since']) || narrowed.has(req)) return;
  narrowed.add(req);
  const ours = headers['if-none-match']?.split(',').filter((tag) => tag.includes(MARK)) ?? [];
  const tags = ours.filter((tag) => !tag.includes(DATED));
  if (ours.length === 0) delete headers['if-modified-since'];
  if (tags.length === 0) delete headers['if-none-match'];
  else headers['if-none-match'] = unmarked(tags.join(',').trim());
}

/** A write or a resumed download names the copy that it saw, and need not read any flag. */
export function unmarkPreconditions({ headers }: IncomingMessage): void {
  if (headers['if-match']) headers['if-match'] = unmarked(headers['if-match']);
  if (headers['if-range']) headers['if-range'] = unmarked(String(headers['if-range']));
}
