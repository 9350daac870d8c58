// `features_seen` says which side of each rollout a browser was on when it read the flag, so
// that its later requests can be counted. It is a stored format: tokens joined by `!`, each
// `<rollout's tag>~<limit>~<visitor's hash>~<signature>`.
import type { Request } from 'express';
import type { RequestContext } from '../../express/request/request-context';
import { saltedHash } from './layout';

const NAME = 'features_seen';
const MAX_AGE_MS = 30 * 86_400_000;
const TOKEN = /^[\w-]+~\d+~-?\d+~[\w-]+$/;
/** Other apps on the host may have tokens here too, so the oldest go, and not the unknown ones. */
const MOST_TOKENS = 12;

/** Where the percentage put a visitor. */
export interface Side {
  /** The hash of their id that bucketing uses. */
  visitor: number;
  /** The share that was in force, in positions. */
  limit: number;
}

/** It is not for an app that supplies its own visitor ids, or that sets its own cache headers. */
export const mayUseSeenCookie = ({ settings }: RequestContext): boolean =>
  settings.visitorId === undefined && settings.cacheHeaders;

export const hasSeenCookie = (req: Request): boolean => req.headers.cookie?.includes(NAME) ?? false;

/** Writes and reads the token that has one tag. It is signed, so that a client can't choose its side. */
export class SideSigner {
  readonly #tag: string;

  constructor(private readonly salt: string) {
    this.#tag = `${saltedHash(salt, NAME).slice(0, 6)}~`;
  }

  sign({ limit, visitor }: Side): string {
    const claim = `${this.#tag}${limit}~${visitor}~`;
    return claim + saltedHash(this.salt, claim);
  }

  /** The side that a `Cookie` header claims. This is quick, since it does not check the signature. */
  peek(header: string): Side | undefined {
    const at = header.indexOf(this.#tag);
    if (at < 0) return undefined;
    const [start, second] = [at + this.#tag.length, header.indexOf('~', at + this.#tag.length)];
    const visitor = Number(header.slice(second + 1, header.indexOf('~', second + 1)));
    return { limit: Number(header.slice(start, second)), visitor };
  }

  verify(header: string): Side | undefined {
    const side = this.peek(header);
    return side && header.includes(this.sign(side)) ? side : undefined;
  }
}

const tagOf = (token: string): string => token.slice(0, token.indexOf('~'));

/** Each of the tokens replaces any that has its tag. */
export function addToSeenCookie({ cookies }: RequestContext, tokens: string[]): void {
  const held = cookies.read(NAME).flatMap((each) => each.split('!'));
  const tags = tokens.map(tagOf);
  const others = held.filter((token) => TOKEN.test(token) && !tags.includes(tagOf(token)));
  const value = [...tokens, ...others].slice(0, Math.max(tokens.length, MOST_TOKENS)).join('!');
  cookies.write(NAME, value, { maxAge: MAX_AGE_MS });
}
