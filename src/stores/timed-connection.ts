import { performance } from 'node:perf_hooks';
import { FeaturesError, messageOf } from '../support/errors';
import { within } from '../support/timers';
import { Refused, type Connection, type Driver, type Entry, type Head } from './store';

/** How long a store has to answer one call. */
export const CALL_TIMEOUT_MS = 3000;
export const NO_ANSWER = `no answer in ${CALL_TIMEOUT_MS / 1000} seconds`;

/** An open socket would go on talking to the old server after its name has been repointed. */
const LIFETIME_MS = 50_000;

/** Varies a delay by a tenth, so that a fleet that started together does not act together. */
export const jittered = (ms: number): number => ms * (0.9 + Math.random() / 5);

/** Failures after which the call may have taken effect, or may yet. */
const unanswered = new WeakSet<object>();

export const mayHaveWorked = (failure: unknown): boolean => unanswered.has(failure as object);

/** A connection whose calls end in time, and fail with errors that are safe to show. */
export class TimedConnection {
  readonly label: string;
  /** How long a socket is used before the address is followed afresh. */
  readonly lifetimeMs = jittered(LIFETIME_MS);
  readonly #connection: Connection;
  readonly #secrets: readonly string[];
  #wasWorking = false;
  #hasMetReadOnly = false;
  #connected = performance.now();
  #callsUnderWay = 0;

  constructor(driver: Driver, report: (problem: FeaturesError) => void) {
    this.label = driver.label;
    this.#secrets = driver.secrets ?? [];
    this.#connection = driver.connect(report);
  }

  /** Not a field, since logging or serialising this object would then show the password. */
  get driverConnection(): Connection {
    return this.#connection;
  }

  append(after: Head, entries: readonly Entry[]): Promise<boolean> {
    return this.call(async () => {
      const isRetry = this.#hasMetReadOnly;
      this.#hasMetReadOnly = false;
      try {
        return await this.#connection.append(after, entries);
      } catch (error) {
        if (isRetry || !(error instanceof Refused && error.isReadOnly)) throw error;
        // After a failover the address leads to a new master, so this counts as a lost race, once.
        this.#hasMetReadOnly = true;
        this.#reconnect();
        return false;
      }
    });
  }

  /** Returns the time by the store's clock if it has one, so that all of its writers agree. */
  async now(): Promise<number> {
    return (await this.ask(async (store) => store.clock?.())) ?? Date.now();
  }

  close(): void {
    this.#connection.close?.();
  }

  /** An error's message, without the password. */
  describe(error: unknown): string {
    // A refused connection to a name with several addresses has its message one level down.
    const text = messageOf(error) || messageOf((error as Partial<AggregateError>).errors?.[0]);
    return this.#secrets.reduce((safe, secret) => safe.replaceAll(secret, '***'), text);
  }

  /** The error is not passed on as `cause`: drivers hang their client, password and all, on it. */
  unavailable(cause: string): FeaturesError {
    return new FeaturesError('STORE_UNAVAILABLE', `${this.label} can't be used (${cause}).`);
  }

  /** For a call that is safe to repeat. Its socket may have been closed while idle or frozen. */
  ask<T>(action: (connection: Connection) => Promise<T>): Promise<T> {
    return this.call(() =>
      action(this.driverConnection).catch((error: unknown) => {
        const isAnswer = error instanceof FeaturesError || error instanceof Refused;
        if (isAnswer || !this.#wasWorking) throw error;
        this.#reconnect();
        return action(this.driverConnection);
      }),
    );
  }

  async call<T>(action: () => Promise<T>): Promise<T> {
    let failure: FeaturesError;
    const isOld = performance.now() - this.#connected > this.lifetimeMs;
    if (this.#callsUnderWay++ === 0 && isOld) this.#reconnect();
    try {
      const result = await within(CALL_TIMEOUT_MS, action());
      if (!result) throw new Error(NO_ANSWER);
      this.#wasWorking = true;
      return result.value;
    } catch (error) {
      if (error instanceof FeaturesError) throw error;
      failure = this.unavailable(this.describe(error));
      if (!(error instanceof Refused)) unanswered.add(failure);
    } finally {
      this.#callsUnderWay--;
    }
    // After a refusal too: a server that has become read-only may have a successor.
    this.#reconnect();
    throw failure;
  }

  #reconnect(): void {
    this.#wasWorking = false;
    this.#connected = performance.now();
    this.close();
  }
}
