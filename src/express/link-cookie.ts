// A token is `1.<name in base64url>.<expiry in ms>.<signature>`. The signature also covers the
// environment and the flag's version, which the token does not hold, so a change to either ends it.
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { LiveFlags } from '../features/live-flags';
import type { CookieJar } from './cookies';

export const LINKS_COOKIE = 'features_link';

const TOKEN = /^1\.([\w-]+)\.(\d{1,15})\.[\w-]{43}$/;
/** Three tokens for the longest names still fit in a cookie. */
const MOST_LINKS = 3;

export interface PreviewLink {
  name: string;
  title: string;
  description: string | undefined;
  expires: string;
}

export function tokenFor(live: LiveFlags, name: string, expires: number, secret: string): string {
  const claim = `1.${Buffer.from(name).toString('base64url')}.${expires}`;
  const signed = JSON.stringify(['preview link', claim, live.environment, live.versionOf(name)]);
  return `${claim}.${createHmac('sha256', secret).update(signed).digest('base64url')}`;
}

export function readLink(
  live: LiveFlags,
  token: string,
  secrets: readonly string[],
): PreviewLink | undefined {
  const [, encoded = '', expiry] = TOKEN.exec(token) ?? [];
  const flag = live.snapshot.definitions.flags.get(Buffer.from(encoded, 'base64url').toString());
  if (!flag || flag.locked || flag.broken || Number(expiry) <= Date.now()) return undefined;

  const { name, title = name, description } = flag;
  const isSigned = secrets.some((secret) => {
    const expected = tokenFor(live, name, Number(expiry), secret);
    return (
      expected.length === token.length && timingSafeEqual(Buffer.from(expected), Buffer.from(token))
    );
  });
  return isSigned
    ? { name, title, description, expires: new Date(Number(expiry)).toISOString() }
    : undefined;
}

/** The tokens of the live links that the visitor holds, by flag. */
export function heldLinks(live: LiveFlags, cookies: CookieJar): Map<string, string> {
  const links = new Map<string, string>();
  for (const token of cookies.read(LINKS_COOKIE)?.split('~', MOST_LINKS) ?? []) {
    const link = readLink(live, token, cookies.secrets);
    if (link) links.set(link.name, token);
  }
  return links;
}

export function writeLinks(cookies: CookieJar, tokens: readonly string[]): void {
  if (tokens.length > 0) cookies.write(LINKS_COOKIE, tokens.slice(-MOST_LINKS).join('~'));
  else cookies.clear(LINKS_COOKIE);
}
