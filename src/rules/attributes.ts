import { didYouMean, quote } from '../support/words';
import { name, type Param } from './params';
import type { Subject } from './subject';

type Lookup = (source: unknown) => unknown;

/** The parts of the context that are neither attributes nor on the user. */
const CONTEXT_PARTS = new Map<string, (subject: Subject) => unknown>([
  ['$userId', (subject) => subject.userId],
  ['$visitorId', (subject) => subject.visitorId],
  ['$ip', (subject) => subject.ip],
]);

export const attributeName: Param<string> = (value, reader, key) => {
  const path = name(value, reader, key);
  if (!path?.startsWith('$') || CONTEXT_PARTS.has(path)) return path;
  const fix = didYouMean(path, CONTEXT_PARTS.keys());
  return fix ? reader.fail(value, `Unknown attribute ${quote(path)}`, fix) : path;
};

/** Inherited getters count, as models have them; methods and `Object`'s own members do not. */
function property(key: string): Lookup {
  const mustBeOwn = key in Object.prototype;
  return (source) => {
    if (typeof source !== 'object' || source === null) return undefined;
    if (mustBeOwn && !Object.hasOwn(source, key)) return undefined;
    const value = (source as Record<string, unknown>)[key];
    return value === null || typeof value === 'function' ? undefined : value;
  };
}

function pathLookup(path: string): Lookup {
  const whole = property(path);
  if (!path.includes('.')) return whole;
  const steps = path.split('.').map(property);
  return (source) => steps.reduce((value, step) => step(value), source) ?? whole(source);
}

/** Reads a dotted path from the attributes, else from the user. Missing is `undefined`. */
export function attributeReader(path: string): (subject: Subject) => unknown {
  const lookup = pathLookup(path);
  return CONTEXT_PARTS.get(path) ?? ((subject) => lookup(subject.attributes) ?? lookup(subject.user));
}
