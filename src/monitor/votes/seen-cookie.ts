// `features_seen` says which side of each rollout a browser was on when it read the flag, so
// that its later requests can be counted. It is a stored format: marks joined by `!`, each
// `<rollout's tag>~<limit>~<visitor's hash>~<signature>`.
import type { Request } from 'express';
import type { RequestContext } from '../../express/request/request-context';
import { saltedHash } from './layout';

const NAME = 'features_seen';
const MAX_AGE_MS = 30 * 86_400_000;
const MARK = /^[\w-]+~\d+~-?\d+~[\w-]+$/;
/** Other apps on the host may have marks here too, so the oldest go, and not the unknown ones. */
const MOST_MARKS = 12;

/** Where the percentage put a visitor. */
export interface Side {
  /** The hash of their id that bucketing uses. */
  visitor: number;
  /** The share that was in force, in positions. */
  limit: number;
}

/** A mark that a browser holds, or is to be given. */
export interface Marked {
  marks: Marks;
  side: Side;
}

/** An app with no visitor cookie of ours gets none of this kind, nor does one that caches by itself. */
export const mayUseCookie = ({ settings }: RequestContext): boolean =>
  settings.visitorId === undefined && settings.cacheHeaders;

export const hasMarks = ({ headers }: Request): boolean => headers.cookie?.includes(NAME) ?? false;

/** Writes and reads one kind of mark of one rollout. They are signed, so that a side can't just be claimed. */
export class Marks {
  /** What each of them begins with. */
  readonly tag: string;

  constructor(private readonly salt: string) {
    this.tag = `${saltedHash(salt, NAME).slice(0, 6)}~`;
  }

  mark({ limit, visitor }: Side): string {
    const claim = `${this.tag}${limit}~${visitor}~`;
    return claim + saltedHash(this.salt, claim);
  }

  /** What a `Cookie` header says, whether or not it is signed. */
  claimIn(header: string): Side | undefined {
    const at = header.indexOf(this.tag);
    if (at < 0) return undefined;
    const [start, second] = [at + this.tag.length, header.indexOf('~', at + this.tag.length)];
    const visitor = Number(header.slice(second + 1, header.indexOf('~', second + 1)));
    return { limit: Number(header.slice(start, second)), visitor };
  }

  sideIn(header: string): Side | undefined {
    const side = this.claimIn(header);
    return side && header.includes(this.mark(side)) ? side : undefined;
  }
}

export function addMarks(context: RequestContext, added: readonly Marked[]): void {
  const held = hasMarks(context.request) ? (context.cookies.read(NAME) ?? '').split('!') : [];
  const others = held.filter(
    (mark) => MARK.test(mark) && !added.some(({ marks }) => mark.startsWith(marks.tag)),
  );
  const own = added.map(({ marks, side }) => marks.mark(side));
  const value = [...own, ...others].slice(0, Math.max(own.length, MOST_MARKS)).join('!');
  context.cookies.write(NAME, value, { maxAge: MAX_AGE_MS });
}
