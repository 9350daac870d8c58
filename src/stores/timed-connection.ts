import { FeaturesError, messageOf } from '../support/errors';
import { CALL_TIMEOUT_MS } from './server-options';
import type { Connection, Driver } from './store';
import { within } from './timers';

/** A connection whose calls end in time, and fail with errors that are safe to show. */
export class TimedConnection {
  readonly driverConnection: Connection;

  constructor(private readonly driver: Driver) {
    this.driverConnection = driver.connect();
  }

  /** `effect` is a sentence to add if it fails. */
  async call<T>(action: (connection: Connection) => Promise<T>, effect = ''): Promise<T> {
    let cause = `no answer in ${CALL_TIMEOUT_MS / 1000} seconds`;
    try {
      const result = await within(CALL_TIMEOUT_MS, action(this.driverConnection));
      if (result) return result.value;
    } catch (error) {
      if (error instanceof FeaturesError) throw error;
      cause = this.#describe(error);
    }
    this.driverConnection.reconnect?.();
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
