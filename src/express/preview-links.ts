// A token is `1.<name in base64url>.<expiry in ms>.<signature>`. The signature also covers the
// environment and the flag's version, which the token does not hold, so a change to either ends it.
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { LazyFeatureSet } from '../features/feature-set';
import type { LiveFlags } from '../features/live-flags';
import { keepOutOfAllCaches } from './cache-headers';
import type { RequestContext } from './request-context';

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

/** Turns on the flags that the visitor holds a live link for. */
export function honourLinks(set: LazyFeatureSet, context: RequestContext): void {
  const links = new Map<string, string>();
  for (const token of context.cookies.read(LINKS_COOKIE)?.split('~', MOST_LINKS) ?? []) {
    const link = readLink(set.engine.live, token, context.cookies.secrets);
    if (link) links.set(link.name, token);
  }
  context.links = links;
  if (links.size === 0) return;
  set.evaluation.grant(new Set(links.keys()));
  if (!context.response.headersSent) keepOutOfAllCaches(context.response);
}

/** Adds a link to those that the visitor holds, or with no token takes it away. */
export function keepLink(context: RequestContext, name: string, token: string | undefined): void {
  const others = [...(context.links ?? [])]
    .filter(([flag]) => flag !== name)
    .map(([, each]) => each);
  const tokens = (token ? [...others, token] : others).slice(-MOST_LINKS);
  if (tokens.length > 0) context.cookies.write(LINKS_COOKIE, tokens.join('~'));
  else context.cookies.clear(LINKS_COOKIE);
}
