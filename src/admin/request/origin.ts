import type { Request } from 'express';

const firstOf = (header: string | undefined): string => header?.split(',')[0]!.trim() ?? '';

/** The scheme, host and port that the browser used. */
export function originOf(req: Request): string {
  // A write has passed the check on origin, and nothing else is as sure of the port.
  const sent = req.method === 'POST' ? req.get('Origin') : undefined;
  if (sent && URL.canParse(sent)) return new URL(sent).origin;

  // Express 4 has no getter for a trusted proxy's host that keeps the port.
  const trusts = req.app.get('trust proxy fn') as (address: unknown, hop: number) => boolean;
  const forwarded = (name: string): string =>
    trusts(req.socket.remoteAddress, 0) ? firstOf(req.get(`X-Forwarded-${name}`)) : '';
  const host = forwarded('Host') || firstOf(req.get('Host'));
  const port = forwarded('Port');
  const lacksPort = !/:\d+$/.test(host) && /^(?!80$|443$)\d+$/.test(port);
  return `${req.protocol}://${host}${lacksPort ? `:${port}` : ''}`;
}
