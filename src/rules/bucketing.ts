// Nothing here may ever give a different number: that would move live users between the sides
// of every rollout and experiment. The hash, its seeds and its input are also Unleash's.
import { fold } from '../support/words';
import { attributeReader } from './attributes';
import { murmurAfter } from './murmur';
import type { Subject } from './subject';
import { asText } from './user';

const VARIANT_HASH_SEED = 86028157;

/** A point from 1 to `totalWeight`. */
export function variantPoint(seed: string, totalWeight: number): (id: string) => number {
  const hash = murmurAfter(`${seed}:`, VARIANT_HASH_SEED);
  return (id) => (hash(id) % totalWeight) + 1;
}

/** The id that a visitor is bucketed by. */
export function idReader(by: string | undefined): (subject: Subject) => string | undefined {
  if (by === undefined) return (subject) => subject.userId ?? subject.visitorId;
  if (fold(by) === 'user') return (subject) => subject.userId;
  if (fold(by) === 'visitor') return (subject) => subject.visitorId;
  const attribute = attributeReader(by);
  return (subject) => asText(attribute(subject)) || undefined;
}
