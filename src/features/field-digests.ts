// An override replaces some fields of a flag and leaves the rest, so each is compared by itself.
import { createHash } from 'node:crypto';
import { variablesOf } from '../config/read/variables';
import { toAudiences } from '../rules/audiences';
import type { Rule } from '../rules/filter';
import type { FlagDefinition } from '../rules/flag';
import { isObject } from '../support/arguments';

export const DECIDING_FIELDS = [
  'rule',
  'except',
  'variants',
  'variantsBy',
  'variantsSeed',
] as const;

export type DecidingField = (typeof DECIDING_FIELDS)[number];
/** A field that is not set has none. */
export type FieldDigests = Readonly<Partial<Record<DecidingField, string>>>;

const known = new WeakMap<FlagDefinition, FieldDigests>();

const withSortedKeys = (_key: string, value: unknown): unknown =>
  isObject(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** Changes hold these, so the input must not change. */
export function fieldDigest(
  field: DecidingField,
  value: unknown,
  variables: readonly string[] = [],
): string | undefined {
  if (value === undefined || value === null) return undefined;
  const meaning = field === 'rule' || field === 'except' ? toAudiences(value as Rule) : value;
  const text = JSON.stringify([meaning, ...variables], withSortedKeys);
  return createHash('sha256').update(text).digest('base64url').slice(0, 16);
}

export function fieldDigests(flag: FlagDefinition): FieldDigests {
  if (!known.has(flag)) {
    const variablesIn = (field: DecidingField): string[] =>
      field === 'rule' || field === 'except'
        ? variablesOf({ ...flag, rule: flag[field]!, except: undefined })
        : [];
    const digests = DECIDING_FIELDS.filter((field) => flag[field] !== undefined).map((field) => [
      field,
      fieldDigest(field, flag[field], variablesIn(field)),
    ]);
    known.set(flag, Object.fromEntries(digests) as FieldDigests);
  }
  return known.get(flag)!;
}
