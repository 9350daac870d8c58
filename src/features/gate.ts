import { isAsyncFunction } from '../rules/callbacks';
import { aFunction, checkArgument, checkOptions, someText } from '../support/arguments';
import type { Expectation } from '../support/arguments';
import { invalidArgument } from '../support/arguments';
import { FeatureDisabledError } from '../support/errors';
import type { FeatureSet } from '../evaluation/types';
import type { AnyFunction, GateOptions, KeyedDecorator } from './types';

type CurrentSet = () => FeatureSet;
type Callable = (this: unknown, ...args: unknown[]) => unknown;

/** What reflect-metadata adds to `Reflect`, if the app has loaded it. */
interface MetadataApi {
  getMetadataKeys(target: object): unknown[];
  getMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

const aFallback: Expectation = [
  '"skip" or a function',
  (value) => value === 'skip' || typeof value === 'function',
];

export function gate(
  current: CurrentSet,
  name: string,
  fn: Callable,
  options: GateOptions<Callable> = {},
): Callable {
  checkArgument('gate', 'the name', name, someText);
  checkArgument('gate', 'what it wraps', fn, aFunction);
  checkOptions('gate', options, { otherwise: aFallback });
  const { otherwise } = options;

  function call(this: unknown, ...args: unknown[]): unknown {
    if (current().has(name)) return fn.apply(this, args);
    if (otherwise === undefined) throw new FeatureDisabledError(name);
    return otherwise === 'skip' ? undefined : otherwise.apply(this, args);
  }
  // Callers of an async function count on a promise, whatever happens.
  async function callAsync(this: unknown, ...args: unknown[]): Promise<unknown> {
    return await call.apply(this, args);
  }

  const isAsync = isAsyncFunction(fn);
  const gated = isAsync ? callAsync : call;
  copyMetadata(fn, gated);
  // Express tells an error handler by its length.
  return Object.defineProperties(gated, { name: { value: fn.name }, length: { value: fn.length } });
}

/** NestJS keeps a method's guards and route on the function itself, through reflect-metadata. */
function copyMetadata(from: Callable, to: Callable): void {
  const reflect = Reflect as Partial<MetadataApi>;
  for (const key of reflect.getMetadataKeys?.(from) ?? []) {
    reflect.defineMetadata?.(key, reflect.getMetadata?.(key, from), to);
  }
}

export function keyed(current: CurrentSet, name?: string, options?: GateOptions): KeyedDecorator {
  if (name !== undefined) checkArgument('keyed', 'the name, in @keyed(name?),', name, someText);

  function wrap(method: unknown, key: string | symbol): AnyFunction {
    if (typeof method !== 'function') throw invalidArgument('keyed', 'it decorates methods only.');
    const flag = name ?? (typeof key === 'string' ? key.replace(/^#/, '') : undefined);
    if (flag === undefined) throw invalidArgument('keyed', 'a symbol method needs a flag name.');
    return gate(current, flag, method as Callable, options);
  }

  return ((
    target: unknown,
    context: DecoratorContext | string | symbol,
    descriptor?: PropertyDescriptor,
  ) =>
    typeof context === 'object'
      ? wrap(context.kind === 'method' ? target : undefined, context.name ?? '')
      : // In place, since NestJS's applyDecorators ignores what a decorator returns.
        Object.assign(descriptor ?? {}, {
          value: wrap(descriptor?.value, context),
        })) as KeyedDecorator;
}
