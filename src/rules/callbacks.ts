import { FeaturesError, messageOf, type ErrorCode } from '../support/errors';
import { quote } from '../support/words';

/** One of the app's callbacks gave no usable answer. Each flag that needed it is off. */
export class CallbackFailure extends Error {}

/** A failure that has been reported once, and need not be for each request. */
export class KnownFailure extends CallbackFailure {
  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** A rule that can't be answered from what the app gave. Another part of the rule may still decide. */
export class Unanswerable extends KnownFailure {}

/** A flag was read too late, or with no context. This is reported once for each such flag. */
export class MisplacedRead extends Unanswerable {}

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

/** Unlike `util.types.isAsyncFunction`, this knows a bound one, and leaves out generators. */
export const isAsyncFunction = (value: unknown): boolean =>
  Object.prototype.toString.call(value) === '[object AsyncFunction]';

export function failureOf(label: string, cause: unknown): CallbackFailure {
  if (cause instanceof CallbackFailure) return cause;
  return new CallbackFailure(`${label} threw: ${messageOf(cause)}`, { cause });
}

export function refusePromise(label: string, promise: PromiseLike<unknown>): CallbackFailure {
  // Nobody else will wait for it, and an unhandled rejection ends the process.
  Promise.resolve(promise).catch(() => {});
  return new CallbackFailure(`${label} returned a promise, and it must be synchronous`);
}

/** Calls an app's test. A truthy value such as `"false"` or a method is too doubtful for a yes. */
export function askApp(label: string, test: () => unknown): boolean {
  let result: unknown;
  try {
    result = test();
  } catch (cause) {
    throw failureOf(label, cause);
  }
  if (!result) return false;
  if (result === true || result === 1) return true;
  if (isPromise(result)) throw refusePromise(label, result);
  throw new CallbackFailure(`${label} returned a value of type ${typeof result}, not a boolean`);
}

/** A flag can be on though the choice of its variant failed. */
export function problemFrom(flag: string, failure: CallbackFailure, isOn: boolean): FeaturesError {
  const effect = isOn ? 'has no variant' : 'is off';
  const code = failure instanceof KnownFailure ? failure.code : 'CALLBACK_FAILED';
  const message = `The flag ${quote(flag)} ${effect} because ${failure.message}`;
  return new FeaturesError(code, message, { flag, cause: failure.cause });
}
