import { SET, type LazyFeatureSet } from '../evaluation/feature-set';
import type { FeatureSet } from '../evaluation/types';
import { quote } from '../support/words';
import { callAsWritten } from '../support/handlebars';

const METHODS = new Set<string | symbol>([
  ...['has', 'variant', 'value', 'explain', 'add', 'refresh', 'forClient', 'reads', 'toJSON'],
  Symbol.iterator,
]);

/** What Node, promises, template engines and test runners look for on any object. */
const isProbe = (key: string): boolean =>
  key in Object.prototype || /^(then|inspect|href|nodeType|asymmetricMatch|[$@_]{2}.*)$/.test(key);

/** Pug loops by `length` and position. This has the names that a set's last `length` counted. */
const listed = new WeakMap<LazyFeatureSet, string[]>();

const handler: ProxyHandler<LazyFeatureSet> = {
  has: (set, key) => (typeof key === 'string' ? set.has(key) : key in set),
  // For `features | length`.
  ownKeys: (set) => set.toJSON(),
  getOwnPropertyDescriptor(set, key) {
    const isOn = typeof key === 'string' && set.flagNamed(key) && set.has(key);
    // Handlebars calls only an object's own methods.
    return isOn || METHODS.has(key) ? { enumerable: isOn, configurable: true } : undefined;
  },
  get(set, key) {
    if (key === SET) return set;
    if (METHODS.has(key)) {
      const method = (Reflect.get(set, key) as () => unknown).bind(set);
      return function (this: unknown, ...args: unknown[]) {
        return callAsWritten(method, this, args);
      };
    }
    if (typeof key === 'symbol') return undefined;
    if (key === 'length') return listed.set(set, set.toJSON()).get(set)!.length;
    if (/^\d+$/.test(key) && listed.has(set)) return listed.get(set)![Number(key)];
    if (isProbe(key) && !set.snapshot.flags.has(key)) {
      return Reflect.get(Object.prototype, key) as unknown;
    }
    set.host.events.reportOnce('PROPERTY_ACCESS', key, () => {
      const fix = `Write features.has(${quote(key)}), or featureEnabled(${quote(key)}).`;
      return `features.${key.slice(0, 200)} is not a way to ask for a flag. ${fix}`;
    });
    return undefined;
  },
};

/** The set as templates get it. A proxy, since Nunjucks' `'x' in features` is JavaScript's `in`. */
export function templateView(set: LazyFeatureSet): FeatureSet {
  return set.viewWith(handler);
}
