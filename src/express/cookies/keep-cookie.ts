import type { OutgoingHttpHeader } from 'node:http';
import type { Response } from 'express';
import { beforeHeaders } from '../headers/before-headers';

const HEADER = 'Set-Cookie';

const linesOf = (value: OutgoingHttpHeader | readonly string[] | undefined): string[] =>
  [value ?? []].flat().map(String);

/**
 * Sends the cookie that has just been set, even if a handler or a proxy replaces the header with
 * its own cookies. An app that removes the header, or sets this cookie itself, has the last word.
 */
export function keepCookie(res: Response, name: string): void {
  const isOurs = (line: string): boolean => line.startsWith(`${name}=`);
  // A mock response may keep its cookies elsewhere, and have no headers.
  const ours = linesOf(res.getHeader?.(HEADER)).findLast(isOurs);
  if (ours === undefined) return;

  beforeHeaders(res, (isLast) => {
    if (!res.hasHeader(HEADER)) return;
    const given = linesOf(res.getHeader(HEADER));
    if (!given.some(isOurs)) res.setHeader(HEADER, [ours, ...given]);
    if (isLast) return;

    // Hooks that were set earlier run later. One that only takes cookies away is a consent filter.
    const setHeader = res.setHeader.bind(res);
    const setKeepingOurs: typeof setHeader = (header, value) => {
      if (header.toLowerCase() !== 'set-cookie') return setHeader(header, value);
      const [before, after] = [linesOf(res.getHeader(HEADER)), linesOf(value)];
      const isErased = before.some(isOurs) && !after.some(isOurs);
      const isReplaced = isErased && after.some((line) => !before.includes(line));
      return setHeader(header, isReplaced ? [ours, ...after] : value);
    };
    res.setHeader = setKeepingOurs;
  });
}
