import { FeaturesError, messageOf } from '../support/errors';
import { CALL_TIMEOUT_MS } from './server-options';
import { Refused } from './store';
import type { Connection, Driver, Entry, Head, Query, Update } from './store';
import { within } from './timers';

export const NO_ANSWER = `no answer in ${CALL_TIMEOUT_MS / 1000} seconds`;

/** Failures after which the call may have taken effect, or may yet. */
const doubtful = new WeakSet<object>();

export const isInDoubt = (failure: unknown): boolean => doubtful.has(failure as object);

/** A connection whose calls end in time, and fail with errors that are safe to show. */
export class TimedConnection {
  readonly label: string;
  readonly driverConnection: Connection;
  readonly #secrets: readonly string[];
  #wasWorking = false;

  constructor(driver: Driver, report: (problem: FeaturesError) => void) {
    this.label = driver.label;
    this.#secrets = driver.secrets ?? [];
    this.driverConnection = driver.connect(report);
  }

  read(known: Head | undefined, mayCreate: boolean): Promise<Update> {
    return this.ask((store) => store.read(known, mayCreate));
  }

  append(after: Head, entries: readonly Entry[]): Promise<boolean> {
    return this.call(() => this.driverConnection.append(after, entries));
  }

  list(query: Query): Promise<Entry[]> {
    return this.ask((store) => store.list(query));
  }

  find(id: string): Promise<Entry | undefined> {
    return this.ask((store) => store.find(id));
  }

  first(): Promise<Entry | undefined> {
    return this.ask((store) => store.first());
  }

  /** By the store's clock where it has one, so that all of its writers agree. */
  async now(): Promise<number> {
    return (await this.ask(async (store) => store.clock?.())) ?? Date.now();
  }

  serverId(): Promise<string | undefined> {
    return this.ask(async (store) => store.serverId?.());
  }

  beginClosing(): void {
    this.driverConnection.beginClosing?.();
  }

  async close(): Promise<void> {
    await this.call(async () => this.driverConnection.close?.()).catch(() => {});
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
    try {
      const result = await within(CALL_TIMEOUT_MS, action());
      if (!result) throw new Error(NO_ANSWER);
      this.#wasWorking = true;
      return result.value;
    } catch (error) {
      if (error instanceof FeaturesError) throw error;
      failure = this.unavailable(this.describe(error));
      if (!(error instanceof Refused)) doubtful.add(failure);
    }
    // After a refusal too: a server that has become read-only may have a successor.
    this.#reconnect();
    throw failure;
  }

  #reconnect(): void {
    this.#wasWorking = false;
    this.driverConnection.reconnect?.();
  }
}
