// Nothing here may ever give a different number: that would move live users between the sides
// of every rollout and experiment. The hash, its seeds and its input are also Unleash's.
import { fold, quote } from '../support/words';
import { Unanswerable } from './callbacks';
import { attributeReader } from './context/attributes';
import { murmur, murmurPrefix, type MurmurState } from './murmur';
import type { Visitor } from './context/visitor';
import { asText } from './context/user';

const VARIANT_HASH_SEED = 86028157;

export const POSITIONS = 100_000;

export function rolloutSeed(seed: string): MurmurState {
  return murmurPrefix(`${seed}:`, 0);
}

/**
 * Whether an id's position, from 0 to 99,999, is below `limit`. The thousands are Unleash's bucket.
 * The rest allows fractions of 1%, and matters only in the bucket that the limit cuts through.
 */
export function isBelow(seed: MurmurState, id: string, limit: number): boolean {
  const hash = murmur(seed, id) >>> 0;
  const room = limit - (hash % 100) * 1000;
  return room >= 1000 || (room > 0 && ((hash / 100) >>> 0) % 1000 < room);
}

/** The position that `isBelow` compares, from the id's `murmur`. */
export function positionOf(signedHash: number): number {
  const hash = signedHash >>> 0;
  return (hash % 100) * 1000 + (((hash / 100) >>> 0) % 1000);
}

/** A point from 1 to `totalWeight`. */
export function variantPoint(seed: string, totalWeight: number): (id: string) => number {
  const start = murmurPrefix(`${seed}:`, VARIANT_HASH_SEED);
  return (id) => ((murmur(start, id) >>> 0) % totalWeight) + 1;
}

export function meaningOfBy(by: string | undefined): 'either' | 'user' | 'visitor' | 'attribute' {
  if (by === undefined) return 'either';
  const word = fold(by);
  return word === 'user' || word === 'visitor' ? word : 'attribute';
}

const ID_READERS = {
  either: (visitor: Visitor) => visitor.userId ?? visitor.certainVisitorId,
  user: (visitor: Visitor) => visitor.certainUserId,
  visitor: (visitor: Visitor) => visitor.certainVisitorId,
};

/** The id that a visitor is bucketed by. */
export function idReader(by: string | undefined): (visitor: Visitor) => string | undefined {
  const meaning = by === '$userId' ? 'user' : meaningOfBy(by);
  if (meaning !== 'attribute') return ID_READERS[meaning];
  const attribute = attributeReader(by!);
  return (visitor) => {
    const value = attribute(visitor);
    const id = asText(value);
    if (id === undefined && value !== undefined) {
      visitor.checks?.unreadableAttribute(by!, 'by', 'an id, as in value.id', value);
      throw new Unanswerable('ATTRIBUTE_UNREADABLE', `the visitor's ${quote(by!)} is not an id`);
    }
    return id || undefined;
  };
}
