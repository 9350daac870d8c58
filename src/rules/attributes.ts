import { didYouMean, quote } from '../support/words';
import { name, type Param } from './params';
import type { Visitor } from './visitor';

/** The parts of the context that are neither attributes nor on the user. */
const CONTEXT_PARTS = new Map<string, (visitor: Visitor) => unknown>([
  ['$userId', (visitor) => visitor.certainUserId],
  ['$visitorId', (visitor) => visitor.visitorId],
  ['$ip', (visitor) => visitor.certainIp],
]);

export const attributeName: Param<string> = (value, reader, key) => {
  const path = name(value, reader, key);
  if (!path?.startsWith('$') || CONTEXT_PARTS.has(path)) return path;
  const fix = didYouMean(path, CONTEXT_PARTS.keys());
  return fix ? reader.fail(value, `Unknown attribute ${quote(path)}`, fix) : path;
};

/** Inherited getters count, as models have them; methods do not. */
function property(source: unknown, key: string): unknown {
  if (typeof source !== 'object' || source === null) return undefined;
  const value: unknown =
    source instanceof Map && source.has(key)
      ? source.get(key)
      : (source as Record<string, unknown>)[key];
  return value === null || typeof value === 'function' ? undefined : value;
}

/** The whole path may also be one key that has dots in it. */
function nested(source: unknown, path: string, steps: readonly string[]): unknown {
  return steps.reduce(property, source) ?? property(source, path);
}

/** Reads a dotted path from the attributes, else from the user. Missing is `undefined`. */
export function attributeReader(path: string): (visitor: Visitor) => unknown {
  const part = CONTEXT_PARTS.get(path);
  if (part) return part;
  const steps = path.split('.');
  // The one member of every object that is not a method.
  if (steps.includes('__proto__')) return () => undefined;
  const lookIn = (source: unknown): unknown =>
    steps.length === 1 ? property(source, path) : nested(source, path, steps);
  return (visitor) => visitor.find(lookIn);
}
