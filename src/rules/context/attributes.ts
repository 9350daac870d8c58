import { isObject, isText } from '../../support/arguments';
import { didYouMean, quote } from '../../support/words';
import { isPromise, Unanswerable } from '../callbacks';
import { name, param, type Param } from '../params';
import type { AppData } from './types';
import { NOTHING, type Visitor } from './visitor';

export const HOST = '$host';

/** The parts of the context that are neither attributes nor on the user. */
const CONTEXT_PARTS = new Map<string, (visitor: Visitor) => unknown>([
  ['$userId', (visitor) => visitor.certainUserId],
  ['$visitorId', (visitor) => visitor.certainVisitorId],
  ['$ip', (visitor) => visitor.certainIp],
  [HOST, hostOf],
]);

/** In a request only the header counts, since that is what every cache has in its key. */
function hostOf(visitor: Visitor): unknown {
  const request = visitor.request as AppData | undefined;
  const host: unknown = request ? (request.headers as AppData).host : visitor.attributes[HOST];
  if (isText(host)) return host.toLowerCase().replace(/\.?(:\d+)?$/, '');
  visitor.checks?.unreadableAttribute(HOST, 'attribute', 'the name of the site', undefined);
  throw new Unanswerable('ATTRIBUTE_UNREADABLE', 'the host is not known');
}

export const attributeName: Param<string> = param(name.schema, (value, reader, key) => {
  const path = name(value, reader, key);
  if (!path?.startsWith('$') || CONTEXT_PARTS.has(path)) return path;
  const fix = didYouMean(path, CONTEXT_PARTS.keys());
  return fix ? reader.fail(value, `Unknown attribute ${quote(path)}`, fix) : path;
});

/** Stands for a value that a path can't reach. Like a method, it is not set, and can't be compared. */
const OUT_OF_REACH = (): void => {};

function isMapLike(source: object): source is Map<string, unknown> {
  const kind = (source as Record<symbol, unknown>)[Symbol.toStringTag];
  return kind === 'Map' || kind === 'Headers' || kind === 'URLSearchParams';
}

/** Inherited getters count, as models have them. */
function property(source: unknown, key: string): unknown {
  if (typeof source !== 'object' || source === null) {
    return source === OUT_OF_REACH ? source : undefined;
  }
  const value = (source as Record<string, unknown>)[key];
  const isPlain = typeof value === 'string' || (typeof value === 'number' && key !== 'size');
  return isPlain ? value : unusualProperty(source, key, value);
}

/** Apart from `property`, to keep that small enough to be inlined. */
function unusualProperty(source: object, key: string, own: unknown): unknown {
  const value = isMapLike(source)
    ? (source.get(key) ?? (typeof own === 'function' ? undefined : own))
    : own;
  if (isPromise(value)) return OUT_OF_REACH;
  const isListOfRecords = Array.isArray(source) && isObject(source[0]) && key in source[0];
  return value ?? (isListOfRecords ? OUT_OF_REACH : undefined);
}

/** The whole path may also be one key that has dots in it. */
function nested(source: unknown, path: string, keys: readonly string[]): unknown {
  return keys.reduce(property, source) ?? property(source, path);
}

/** Reads a dotted path from the attributes, else from the user. Missing is `undefined`. */
export function attributeReader(path: string): (visitor: Visitor) => unknown {
  const part = CONTEXT_PARTS.get(path);
  if (part) return part;
  const keys = path.split('.');
  // The one member of every object that is not a method.
  if (keys.includes('__proto__')) return () => undefined;
  const lookIn = keys.length === 1 ? property : (source: unknown) => nested(source, path, keys);
  return (visitor) => {
    const mayBeStale = visitor.hasReadAttributes;
    const { attributes } = visitor;
    const found =
      (attributes === NOTHING ? undefined : lookIn(attributes, path)) ?? lookIn(visitor.user, path);
    const latest =
      mayBeStale && isEmpty(found) ? (lookIn(visitor.latestAttributes(), path) ?? found) : found;
    // It may be a field of a user that could not be read.
    if (latest === undefined) void visitor.certainUser;
    return latest;
  };
}

const isEmpty = (value: unknown): boolean =>
  value === undefined ||
  ((typeof value === 'string' || Array.isArray(value)) && value.length === 0);
