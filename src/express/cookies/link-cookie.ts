// A token is `1.<name in base64url>.<expiry in ms>.<signature>`, and turns its flag on. For another
// answer it is `2.<name>.<expiry>.<off, or a variant's position>.<signature>`, which 0.1 ignores.
// The signature also covers the environment and the flag's version, so a change to either ends it.
// An answer that an editor forces in their own browser is a token too, signed for another purpose.
import type { LinkAnswer } from '../../evaluation/additions';
import type { Engine } from '../../features/engine';
import { versionOf } from '../../features/history/versions';
import { killedPrerequisites } from '../../features/overrides/prerequisites';
import type { CookieJar } from './cookie-jar';
import { isSigned, signed } from './signatures';

export const LINKS_COOKIE = 'features_link';

const TOKEN = /^[12]\.([\w-]+)\.(\d{1,15})\.(?:(off|\d{1,9})\.)?[\w-]{43}$/;
const MOST_LINKS = 20;
/** Browsers silently drop a cookie over 4,096 bytes. */
const MOST_BYTES = 3800;

export interface PreviewLink {
  name: string;
  answer: LinkAnswer;
  /** In ms since 1970. */
  expires: number;
  isForced?: boolean;
}

export interface HeldLink extends PreviewLink {
  token: string;
  needs: string[];
}

const scopeOf = (engine: Engine, name: string): unknown[] => [
  engine.environment,
  versionOf(engine, { name }),
];

const purposeOf = (isForced?: boolean): string => (isForced ? 'forced answer' : 'preview link');

export const isWholeToken = (token: string): boolean => TOKEN.test(token);

export function tokenFor(
  engine: Engine,
  { name, answer, expires, isForced }: PreviewLink,
  secret: string,
): string {
  const { variants = [] } = engine.flags.get(name)!;
  const start = `${Buffer.from(name).toString('base64url')}.${expires}`;
  const other = answer === false ? 'off' : variants.findIndex((each) => each.name === answer);
  const claim = answer === true ? `1.${start}` : `2.${start}.${other}`;
  return signed(purposeOf(isForced), claim, scopeOf(engine, name), secret);
}

export function readLink(
  engine: Engine,
  token: string,
  secrets: readonly string[],
): HeldLink | undefined {
  const [, encoded = '', expiry, other] = TOKEN.exec(token) ?? [];
  const flag = engine.flags.get(Buffer.from(encoded, 'base64url').toString());
  if (!flag || flag.locked || flag.broken || Number(expiry) <= Date.now()) return undefined;
  const { name, variants } = flag;
  const scope = scopeOf(engine, name);
  const isForced = [false, true].find((it) => isSigned(purposeOf(it), token, scope, secrets));
  if (isForced === undefined) return undefined;
  const answer = other === undefined || (other !== 'off' && variants![Number(other)]!.name);
  const needs = killedPrerequisites(engine.snapshot.definitions, name, engine.snapshot.filters);
  return { name, answer, expires: Number(expiry), isForced, token, needs };
}

type Browser = { engine: Engine; cookies: CookieJar };

/** The live links that the visitor holds. Of two for one flag, the later counts. */
export function heldLinks({ engine, cookies }: Browser): HeldLink[] {
  const tokens = cookies.read(LINKS_COOKIE).flatMap((each) => each.split('~', MOST_LINKS));
  return tokens.flatMap((token) => readLink(engine, token, cookies.secrets) ?? []);
}

/** Drops the links that `ends` picks, and adds one. When there is no room, the oldest give way. */
export function changeLinks(
  browser: Browser,
  ends: (link: HeldLink) => unknown,
  added?: string,
): void {
  const others = heldLinks(browser).flatMap((link) => (ends(link) ? [] : link.token));
  const kept = others.concat(added ?? []).slice(-MOST_LINKS);
  while (kept.join('~').length > MOST_BYTES) kept.shift();
  if (kept.length > 0) browser.cookies.write(LINKS_COOKIE, kept.join('~'));
  else browser.cookies.clear(LINKS_COOKIE);
}

/** Ends the link that counts for this flag. */
export function endLink(browser: Browser, name: string): void {
  const last = heldLinks(browser).findLast((link) => link.name === name);
  changeLinks(browser, ({ token }) => token === last?.token);
}
