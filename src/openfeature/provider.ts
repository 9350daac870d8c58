import type {
  ErrorCode,
  EvaluationContext,
  Hook,
  JsonValue,
  OpenFeatureEventEmitter,
  Provider,
  ResolutionDetails,
} from '@openfeature/server-sdk';
import { requestContextOf } from '../express/request/request-set';
import { engineOf, type Engine } from '../features/engine';
import type { ChangeEvent } from '../evaluation/types';
import type { Features } from '../features/types';
import { timers } from '../support/timers';
import { peerError } from '../support/peers';
import { quote } from '../support/words';
import { resolve, setFor } from './resolve';

type Sdk = typeof import('@openfeature/server-sdk');
type ValueType = 'boolean' | 'string' | 'number' | 'object';
type Question<T> = [name: string, fallback: T, context: EvaluationContext];

const WAIT_FOR_PROVIDER =
  'Write await OpenFeature.setProviderAndWait(provider) before the first read.';

/** Not imported, so that `ofrepRouter` works without it. */
function loadSdk(): Sdk {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require('@openfeature/server-sdk') as Sdk;
  } catch (cause) {
    throw peerError('@openfeature/server-sdk', 'FeaturesProvider', cause);
  }
}

/**
 * The flags, for `@openfeature/server-sdk`.
 * @example await OpenFeature.setProviderAndWait(new FeaturesProvider(features));
 */
export class FeaturesProvider implements Provider {
  readonly metadata = { name: 'express-features' } as const;
  readonly runsOn = 'server';
  readonly events: OpenFeatureEventEmitter;
  readonly hooks: Hook[] = [];

  readonly #engine: Engine;
  readonly #onChange: (event: ChangeEvent) => void;
  readonly #onStaleness: (isStale: boolean) => void;
  #stopWatching: (() => void) | undefined;

  constructor(features: Features) {
    this.#engine = engineOf('FeaturesProvider', features);
    const sdk = loadSdk();
    this.events = new sdk.OpenFeatureEventEmitter();
    // Until we are ready, the SDK answers with the caller's default, and only a hook hears of it.
    if (this.#engine.loading)
      this.hooks.push({ before: () => this.#engine.reportEarlyRead(WAIT_FOR_PROVIDER) });
    this.#onChange = ({ names }) =>
      this.events.emit(sdk.ProviderEvents.ConfigurationChanged, { flagsChanged: names });
    this.#onStaleness = (isStale) => {
      if (!isStale) return this.events.emit(sdk.ProviderEvents.Ready);
      const message = 'The last good flags are in use. See features.status().';
      this.events.emit(sdk.ProviderEvents.Stale, { message });
    };
  }

  async initialize(): Promise<void> {
    await this.#engine.ready();
    this.hooks.length = 0;
    this.#stopListening();
    this.#engine.on('change', this.#onChange);
    // The SDK marks us ready once this method resolves, which would undo an earlier PROVIDER_STALE.
    const start = timers.setImmediate(() => {
      this.#stopWatching = this.#engine.watchStaleness(this.#onStaleness);
    });
    this.#stopWatching = () => timers.clearImmediate(start);
  }

  /** Leaves the `Features` open, since the app may still be using it. */
  onClose(): Promise<void> {
    this.#stopListening();
    return Promise.resolve();
  }

  resolveBooleanEvaluation(...question: Question<boolean>): Promise<ResolutionDetails<boolean>> {
    return Promise.resolve(this.#resolve('boolean', question));
  }

  resolveStringEvaluation(...question: Question<string>): Promise<ResolutionDetails<string>> {
    return Promise.resolve(this.#resolve('string', question));
  }

  resolveNumberEvaluation(...question: Question<number>): Promise<ResolutionDetails<number>> {
    return Promise.resolve(this.#resolve('number', question));
  }

  resolveObjectEvaluation<T extends JsonValue>(
    ...question: Question<T>
  ): Promise<ResolutionDetails<T>> {
    return Promise.resolve(this.#resolve('object', question));
  }

  #stopListening(): void {
    this.#engine.off('change', this.#onChange);
    this.#stopWatching?.();
  }

  #resolve<T>(type: ValueType, [name, fallback, context = {}]: Question<T>): ResolutionDetails<T> {
    const failed = (code: `${ErrorCode}`, errorMessage: string): ResolutionDetails<T> => {
      return { value: fallback, reason: 'ERROR', errorCode: code as ErrorCode, errorMessage };
    };
    // Under featureContext(), the read belongs to that request, whatever context it names.
    const owner = requestContextOf(this.#engine.ambient.getStore());
    const set = setFor(this.#engine, context, owner);
    const answer = resolve(set, name);
    this.#engine.noteAnswers(set, owner?.request);
    if ('errorCode' in answer) return failed(answer.errorCode, answer.errorDetails);

    const { enabled, variant, variants, reason, metadata } = answer;
    const details = { reason, ...(metadata && { flagMetadata: metadata }) };
    if (type !== 'boolean' && variants && !variant) return { value: fallback, ...details };
    // The variant's value if it is of this type; else its name is the string, and on or off the boolean.
    const value = [variant?.value ?? undefined, variant?.name, enabled].find(
      (each) => typeof each === type,
    );
    if (value === undefined)
      return failed('TYPE_MISMATCH', `The flag ${quote(name)} has no ${type} value.`);
    return { value: value as T, variant: variant?.name ?? (enabled ? 'on' : 'off'), ...details };
  }
}
