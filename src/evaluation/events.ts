import { isPromise } from '../rules/callbacks';
import { aFunction, checkArgument, invalidArgument } from '../support/arguments';
import { FeaturesError, messageOf, type ErrorCode } from '../support/errors';
import { quote } from '../support/words';
import type { FeatureEvents, Listener } from './types';

/** Causes can come from visitors, such as a flag name in a URL, so the memory of them is bounded. */
const MOST_CAUSES_PER_CODE = 1000;

class Causes {
  readonly #seen = new Map<ErrorCode, Set<string>>();

  isNew(code: ErrorCode, cause: string): boolean {
    const seen = this.#seen.get(code) ?? new Set();
    const key = cause.slice(0, 500);
    if (seen.has(key) || seen.size >= MOST_CAUSES_PER_CODE) return false;
    // A copy, because a slice keeps the whole of its string alive.
    this.#seen.set(code, seen.add(Buffer.from(key, 'utf16le').toString('utf16le')));
    return true;
  }
}

type Listeners = { [Event in keyof FeatureEvents]: readonly Listener<Event>[] };

/** Unlike an `EventEmitter`, this lets no listener break a request or keep others from hearing. */
export class Events {
  /** A plain field, since every read of a flag checks it. */
  wantsEvaluations = false;

  readonly #listeners: Listeners = { change: [], evaluation: [], problem: [], rollout: [] };
  readonly #reported = new Causes();
  readonly #printed = new Causes();
  #isReporting = false;

  on<Event extends keyof FeatureEvents>(event: Event, listener: Listener<Event>): void {
    checkArgument('on', 'the listener', listener, aFunction);
    this.#update('on', event, (listeners) => [...listeners, listener]);
  }

  off<Event extends keyof FeatureEvents>(event: Event, listener: Listener<Event>): void {
    this.#update('off', event, (listeners) => listeners.filter((each) => each !== listener));
  }

  isHeard(event: keyof FeatureEvents): boolean {
    return this.#listeners[event].length > 0;
  }

  emit<Event extends keyof FeatureEvents>(event: Event, payload: FeatureEvents[Event]): void {
    for (const listener of this.#listeners[event]) {
      try {
        const result = listener(payload);
        if (isPromise(result))
          result.then(undefined, (cause) => this.#listenerFailed(event, cause));
      } catch (cause) {
        this.#listenerFailed(event, cause);
      }
    }
  }

  /** For a failure at run time: listeners hear each one, and standard error gets each cause once. */
  report(problem: FeaturesError, cause = problem.flag ?? problem.message): void {
    // A listener that reads a failing flag would otherwise be called without end.
    if (this.#listeners.problem.length === 0 || this.#isReporting) {
      return this.#print(problem, cause);
    }
    this.#isReporting = true;
    this.emit('problem', problem);
    this.#isReporting = false;
  }

  /** For a mistake in the app's code, which every request would repeat. */
  reportOnce(
    code: ErrorCode,
    flag: string | undefined,
    describe: () => string,
    cause = flag ?? '',
  ): void {
    if (this.#reported.isNew(code, cause)) {
      this.report(new FeaturesError(code, describe(), { flag }));
    }
  }

  #print({ code, message }: FeaturesError, cause: string): void {
    if (this.#printed.isNew(code, cause)) console.warn(`express-features [${code}] ${message}`);
  }

  #listenerFailed(event: string, cause: unknown): void {
    const message = `A "${event}" listener failed: ${messageOf(cause)}`;
    const problem = new FeaturesError('CALLBACK_FAILED', message, { cause });
    if (event === 'problem') this.#print(problem, event);
    else this.report(problem, event);
  }

  #update<Event extends keyof FeatureEvents>(
    caller: string,
    event: Event,
    change: (listeners: readonly Listener<Event>[]) => readonly Listener<Event>[],
  ): void {
    if (!Object.hasOwn(this.#listeners, event)) {
      const known = 'The events are change, evaluation, problem and rollout.';
      throw invalidArgument(caller, `unknown event ${quote(String(event))}. ${known}`);
    }
    this.#listeners[event] = change(this.#listeners[event]) as Listeners[Event];
    this.wantsEvaluations = this.#listeners.evaluation.length > 0;
  }
}
