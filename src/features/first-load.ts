import type { FirstLoad } from '../evaluation/early-set';
import type { Events } from '../evaluation/events';
import { FeaturesError } from '../support/errors';
import { quote } from '../support/words';
import type { LiveFlags } from './live-flags';

const FIX =
  'Write await features.ready() before evaluate() or any other read, or read the flag in a request.';

/** Reports the first answer that is given without waiting for the store. */
export class FirstLoadCheck implements FirstLoad {
  readonly #live: LiveFlags;
  readonly #events: Events;
  #hasReported = false;

  constructor(live: LiveFlags, events: Events) {
    this.#live = live;
    this.#events = events;
  }

  /** A load that has failed is reported by the store, and there is nothing left to wait for. */
  get isPending(): boolean {
    const live = this.#live;
    if (live.loading === undefined) return false;
    // Only a store on a server has this setting. The others have no network to wait for.
    return 'backup' in live.replica!.driver && live.status().source === 'file';
  }

  answeredEarly(name: string, fix = FIX): void {
    if (this.#hasReported) return;
    this.#hasReported = true;
    const cause = `The answer for ${quote(name)} dates from before the store had loaded`;
    const message = `${cause}, so it ignores any override, even one that turns the flag off. ${fix}`;
    const problem = new FeaturesError('NOT_READY', message, { flag: name });
    // A moment later, when the app has had time to listen.
    void Promise.resolve().then(() => this.#events.report(problem));
  }
}
