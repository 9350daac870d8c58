import type { Subject } from './subject';

type Lookup = (source: unknown) => unknown;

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
  return (subject) => lookup(subject.attributes) ?? lookup(subject.user);
}
