import type { AppData } from '../context/types';

const PRIVATE_ADDRESS =
  /^(::ffff:)?(10|127|192\.168|169\.254|172\.(1[6-9]|2\d|3[01])|100\.(6[4-9]|[7-9]\d|1[01]\d|12[0-7]))\.|^(::1$|f[cde])/i;

/** The header which shows that `req.ip` is the address of a proxy that Express does not trust. */
export function hidingHeader(req: AppData): string | undefined {
  const headers = req.headers as Record<string, string | undefined>;
  const header = ['x-forwarded-for', 'x-real-ip', 'forwarded'].find((each) => headers[each]);
  if (!header) return undefined;
  const trusted = (req.ips as string[] | undefined)?.length ?? 0;
  const ip = (req.ip ?? (req.socket as AppData).remoteAddress) as string | undefined;
  // With too small a `trust proxy`, `req.ip` is an inner proxy that forwarded for someone else.
  const hasForwarded =
    trusted > 0
      ? headers[header]!.split(',').length > trusted
      : ip === (req.socket as AppData).remoteAddress;
  return hasForwarded && (!ip || PRIVATE_ADDRESS.test(ip)) ? header : undefined;
}
