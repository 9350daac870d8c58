// Digests of what decides a flag's answers. Links, proposals and changes hold them, so the input of
// each must never change.
import { createHash } from 'node:crypto';
import { variablesOf } from '../../config/read/variables';
import { toAudiences } from '../../rules/audiences';
import { DECIDING_FIELDS, type FieldName } from '../../rules/fields';
import type { FlagDefinition } from '../../rules/flag';
import { isObject } from '../../support/arguments';

/** The rule, or one of the fields beside it. */
export type FlagPart = 'rule' | FieldName;

export const DECIDING_PARTS: FlagPart[] = ['rule', ...DECIDING_FIELDS];

const sha256 = (text: string): string => createHash('sha256').update(text).digest('base64url');

export const shortDigest = (data: unknown): string => sha256(JSON.stringify(data)).slice(0, 12);

/** A flag can list 400,000 ids, so no digest of one is worked out twice. */
const known = new WeakMap<FlagDefinition, Partial<Record<FlagPart | 'whole', string>>>();

function remembered(flag: FlagDefinition, key: FlagPart | 'whole', text: () => string): string {
  if (!known.has(flag)) known.set(flag, {});
  return (known.get(flag)![key] ??= sha256(text()));
}

export const digestOf = (flag: FlagDefinition): string =>
  remembered(flag, 'whole', () => JSON.stringify(DECIDING_PARTS.map((part) => flag[part])));

const withSortedKeys = (_key: string, value: unknown): unknown =>
  isObject(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** The same however the part is spelt, and `undefined` if the flag does not have it. */
export function digestOfPart(flag: FlagDefinition, part: FlagPart): string | undefined {
  if (flag[part] === undefined) return undefined;
  const rule = (part === 'rule' || part === 'except') && flag[part];
  const meaning = (): unknown[] =>
    rule ? [toAudiences(rule), ...variablesOf({ rule })] : [flag[part]];
  return remembered(flag, part, () => JSON.stringify(meaning(), withSortedKeys)).slice(0, 16);
}

/** A part that reads a variable differs from any fixed value, since the variable can change. */
export const differIn = (parts: FlagPart[], a: FlagDefinition, b: FlagDefinition): boolean =>
  parts.some((part) => a[part] !== b[part] && digestOfPart(a, part) !== digestOfPart(b, part));
