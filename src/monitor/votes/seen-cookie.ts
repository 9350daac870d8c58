// `features_seen` says which side of each rollout a browser was on when it last read the flag, so
// that its later requests can be counted. It is a stored format: marks joined by `!`, each
// `<rollout's tag>~<limit>~<visitor's hash>~<signature>`, with the numbers in base 36.
import type { RequestContext } from '../../express/request-context';
import type { Visitor } from '../../rules/visitor';
import { saltedHash } from './layout';

const NAME = 'features_seen';
const MAX_AGE_MS = 30 * 86_400_000;
const MARK = /^[\w-]+~\w+~\w+~[\w-]+$/;
const PARTS = /~(\w{1,4})~(\w{1,7})~([\w-]+)/y;
/** Other apps on the host may have marks here too, so the oldest go, and not the unknown ones. */
const MOST_MARKS = 12;

/** Where the percentage put a visitor. */
export interface Side {
  /** The hash of their id that bucketing uses. */
  visitor: number;
  /** The share that was in force, in positions. */
  limit: number;
}

/** One read of a flag that is being rolled out. */
export interface Reading {
  name: string;
  marks: Marks;
  /** Who asked. A set that is refreshed has another. */
  visitor: Visitor;
  /** `undefined` if something other than the percentage decided the answer. */
  side: Side | undefined;
  /** The id came from the visitor id, and not from an account or an attribute. */
  isAnonymous: boolean;
}

/** An app with no visitor cookie of ours gets none of this kind, nor does one that caches by itself. */
export const mayUseCookie = ({ settings }: RequestContext): boolean =>
  settings.visitorId === undefined && settings.cacheHeaders;

/** Writes and reads one rollout's marks. They are signed, so that a side can't just be claimed. */
export class Marks {
  readonly tag: string;

  constructor(private readonly salt: string) {
    this.tag = saltedHash(salt, NAME).slice(0, 6);
  }

  claim({ limit, visitor }: Side): string {
    return `${this.tag}~${limit.toString(36)}~${visitor.toString(36)}~`;
  }

  mark(side: Side): string {
    const claim = this.claim(side);
    return claim + saltedHash(this.salt, claim);
  }

  sideIn(header: string): Side | undefined {
    const at = header.indexOf(`${this.tag}~`);
    if (at < 0) return undefined;
    PARTS.lastIndex = at + this.tag.length;
    const [, limit, visitor] = PARTS.exec(header) ?? [];
    const side = { limit: parseInt(limit!, 36), visitor: parseInt(visitor!, 36) };
    return header.startsWith(this.mark(side), at) ? side : undefined;
  }
}

export function updateSeenCookie(context: RequestContext, readings: readonly Reading[]): void {
  const { cookie: header = '' } = context.request.headers;
  const isKnown = ({ marks, side }: Reading): boolean =>
    side ? header.includes(marks.claim(side)) : !header.includes(`${marks.tag}~`);
  if (readings.every(isKnown) || !mayUseCookie(context)) return;
  const held = header.includes(NAME) ? (context.cookies.read(NAME) ?? '').split('!') : [];
  const others = held.filter(
    (mark) => MARK.test(mark) && !readings.some(({ marks }) => mark.startsWith(marks.tag)),
  );
  const own = readings.flatMap(({ marks, side }) => (side ? marks.mark(side) : []));
  const value = [...own, ...others].slice(0, Math.max(own.length, MOST_MARKS)).join('!');
  if (value) context.cookies.write(NAME, value, { maxAge: MAX_AGE_MS });
  else context.cookies.clear(NAME);
}
