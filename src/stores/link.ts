import { FeaturesError, messageOf } from '../support/errors';
import { CALL_TIMEOUT_MS } from './server-options';
import type { Connection, Driver } from './store';
import { timers } from './timers';

/** Resolves to `undefined` if `promise` takes too long. The timer keeps no process alive. */
export async function within<T>(
  ms: number,
  promise: Promise<T>,
): Promise<{ value: T } | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    // After the next round of I/O, so that a busy event loop is not taken for a silent store.
    timer = timers.setTimeout(() => timers.setImmediate(resolve, undefined), ms).unref();
  });
  try {
    return await Promise.race([promise.then((value) => ({ value })), late]);
  } finally {
    timers.clearTimeout(timer);
  }
}

/** Our sockets and timers let a process end, so a call that the app waits for must hold it. */
export function holdingProcess<T>(promise: Promise<T>): Promise<T> {
  const timer = timers.setInterval(() => {}, 60_000);
  return promise.finally(() => timers.clearInterval(timer));
}

/** A connection whose calls end in time, and fail with errors that are safe to show. */
export class Link {
  readonly connection: Connection;

  constructor(private readonly driver: Driver) {
    this.connection = driver.connect();
  }

  /** `effect` is a sentence to add if it fails. */
  async call<T>(action: (connection: Connection) => Promise<T>, effect = ''): Promise<T> {
    let cause = `no answer in ${CALL_TIMEOUT_MS / 1000} seconds`;
    try {
      const result = await within(CALL_TIMEOUT_MS, action(this.connection));
      if (result) return result.value;
    } catch (error) {
      if (error instanceof FeaturesError) throw error;
      cause = this.#describe(error);
    }
    this.connection.reconnect?.();
    // Not passed on as `cause`: drivers hang their whole client, password and all, on an error.
    const message = `${this.driver.label} can't be used (${cause}). ${effect}`;
    throw new FeaturesError('STORE_UNAVAILABLE', message.trim());
  }

  #describe(error: unknown): string {
    // A refused connection to a name with several addresses has its message one level down.
    const text = messageOf(error) || messageOf((error as Partial<AggregateError>).errors?.[0]);
    const { secrets = [] } = this.driver;
    return secrets.reduce((safe, secret) => safe.replaceAll(secret, '***'), text);
  }
}
