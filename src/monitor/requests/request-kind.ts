import type { Request, Response } from 'express';

/** An asset is whatever a page can do without, or takes as long as the visitor likes. */
export type RequestKind = 'page' | 'form' | 'data' | 'asset';

const FILE_NAME = /\.(?!json$|html?$)\w{2,5}$/;

export const pathOf = (req: Request): string => req.originalUrl.replace(/[?#].*/s, '');

export const isSuccess = ({ statusCode }: Response): boolean =>
  statusCode < 300 || statusCode === 304;

/** A service worker makes every `Sec-Fetch-Dest` read `empty`, so other headers decide too. */
export function kindOf(req: Request, res: Response): RequestKind {
  const { accept = '*/*', 'sec-fetch-dest': destination, 'sec-purpose': purpose } = req.headers;
  const answer = String((isSuccess(res) && res.getHeader('Content-Type')) || 'html');
  const isStream = !/html|json|plain/.test(answer) || accept.includes('event-stream');
  if (isStream || purpose?.includes('prefetch') || /^(HEAD|OPTIONS)$/.test(req.method))
    return 'asset';
  if (req.method !== 'GET') return 'form';
  if (destination && !/^(document|i?frame|empty)$/.test(String(destination))) return 'asset';
  if (accept.includes('html')) return answer.includes('html') ? 'page' : 'data';
  if (accept.includes('json')) return 'data';
  if (!accept.startsWith('*/*') || FILE_NAME.test(pathOf(req))) return 'asset';
  return destination === 'empty' || !answer.includes('html') ? 'data' : 'page';
}
