import type { Visitor } from '../rules/context/visitor';
import type { Outcome } from './answers';
import { LazyFeatureSet, type ReadObserver } from './feature-set';
import type { Host } from './host';

/** What an early set needs to know of the store's first load. */
export interface FirstLoad {
  /** Whether answers now come from the file alone, only because the store has yet to answer. */
  readonly isPending: boolean;
  answeredEarly(name: string): void;
}

/**
 * A set made before the store has loaded. It keeps the flags of that moment, so a later read is
 * early too. It is a class of its own, so that other sets pay nothing for the check.
 */
export class EarlySet extends LazyFeatureSet {
  readonly #firstLoad: FirstLoad;
  #isEarly = true;

  constructor(firstLoad: FirstLoad, host: Host, visitor: Visitor, observer?: ReadObserver) {
    super(host, visitor, observer);
    this.#firstLoad = firstLoad;
  }

  override outcome(name: string, isQuiet?: boolean): Outcome {
    if (this.#isEarly && this.flagNamed(name)) this.#firstLoad.answeredEarly(name);
    return super.outcome(name, isQuiet);
  }

  override refresh(options?: { latest?: boolean }): void {
    super.refresh(options);
    if (options?.latest === true) this.#isEarly = this.#firstLoad.isPending;
  }
}
