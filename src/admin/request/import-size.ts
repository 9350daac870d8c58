// A limit on bytes is not enough: checking a short id takes about a hundred times its size in memory.
import { FeaturesError } from '../../support/errors';
import { checkRoomFor, costOfJson, countJson } from '../../support/heap';

const MOST_VALUES = 400_000;

function tooMany(): FeaturesError {
  const limit = `${MOST_VALUES.toLocaleString('en')} values, such as user ids`;
  const fix = 'Import fewer flags at once, or give those users a group or an attribute.';
  return new FeaturesError('TOO_LARGE', `That import is over the limit of ${limit}. ${fix}`);
}

/** Before it is parsed, which could itself fill the heap. */
export function checkJsonSize(json: Buffer): void {
  if (countJson(json).values > MOST_VALUES) throw tooMany();
  checkRoomFor(costOfJson(json), 'That import');
}

export function checkDataSize(data: unknown): void {
  const values = [data];
  for (const value of values) {
    if (typeof value !== 'object' || value === null) continue;
    const inner: unknown[] = Array.isArray(value) ? value : Object.values(value);
    if (values.length - 1 + inner.length > MOST_VALUES) throw tooMany();
    for (const each of inner) values.push(each);
  }
}
