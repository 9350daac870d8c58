import type { FilterContext, Maybe } from '../rules/context/types';
import type { FeaturesError } from '../support/errors';

/**
 * Merge your flags into this interface, and any other name becomes a type error.
 * @example
 * declare module 'express-features' {
 *   interface FeatureRegistry { lists: true; 'home-v2': true }
 * }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface FeatureRegistry {}

export type FeatureName = [keyof FeatureRegistry] extends [never]
  ? string
  : Extract<keyof FeatureRegistry, string>;

export interface Explanation {
  name: string;
  enabled: boolean;
  variant: string | undefined;
  /** A sentence for people. Its wording may change. */
  reason: string;
  /** Where the rule came from: `request` for one that only `add` made, `none` if unknown. */
  source: 'file' | 'environment' | 'override' | 'request' | 'none';
}

export type ClientFlags = Partial<Record<FeatureName, { variant?: string; value?: unknown }>>;
export type Reads = Partial<Record<FeatureName, boolean | string>>;

/** One visitor's answers. Each is worked out when first asked for, and stands while the user does. */
export interface FeatureSet extends Iterable<FeatureName> {
  has(name: FeatureName): boolean;
  /** The name of the visitor's variant, or `undefined` when the flag is off or has none. */
  variant(name: FeatureName): string | undefined;
  /** The value of the visitor's variant, or `fallback` when there is none. */
  value<T = unknown>(name: FeatureName, fallback: T): T;
  explain(name: FeatureName): Explanation;
  /** Adds a flag to this set alone. If the config has it too, both must hold. */
  add(name: FeatureName, test?: () => Maybe<true>): void;
  /**
   * Forgets the answers, as a request's set does by itself when its user changes.
   * With `latest` it also takes the newest flags and time, for a long-lived connection.
   */
  refresh(options?: { latest?: boolean }): void;
  /** The flags that are on and marked `client`, with their variants and values. */
  forClient(): ClientFlags;
  /** The answers given so far: `false`, `true` or the variant. It reads no flag, so it suits a log. */
  reads(): Reads;
  /** The names that are on. */
  toJSON(): FeatureName[];
}

export interface ChangeEvent {
  /** The flags that were added, removed or altered. */
  names: string[];
}

export interface EvaluationEvent {
  name: string;
  enabled: boolean;
  variant: string | undefined;
  source: Explanation['source'];
  /** Present when the flag failed, so that the answer is not a plain no. */
  error?: FeaturesError;
  /** Who asked. Each part is looked up when it is first read. */
  context: FilterContext;
}

/** A guarded rollout, as the monitor reports it. */
export interface Rollout {
  name: string;
  state: 'running' | 'paused' | 'done' | 'rolled-back' | 'stopped';
  steps: number[];
  /** The step that it is at, or was at when it ended. */
  percentage: number;
  /** When this step or state began, as an ISO 8601 time. */
  since: string;
  /** Sentences for people: what it is waiting for, or why it ended. Their wording may change. */
  reason: string;
  /** How many visitors with and without the flag hit an error, or met whatever halted it. */
  inside: number;
  outside: number;
  // The monitor always gives these two. They are optional so that older code can still make one.
  /** As it was given to `startRollout`. */
  goal?: string | string[] | null;
  /** The route patterns on which those with the flag met trouble, the worst first. */
  routes?: string[];
}

export interface FeatureEvents {
  change: ChangeEvent;
  evaluation: EvaluationEvent;
  problem: FeaturesError;
  rollout: Required<Rollout>;
}

export type Listener<Event extends keyof FeatureEvents> = (event: FeatureEvents[Event]) => unknown;
