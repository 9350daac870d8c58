import type { ErrorRequestHandler, RequestHandler } from 'express';
import type { FeatureName, Rollout } from '../evaluation/types';
import type { OfRequest } from '../express/options';
import type { ChangeOptions, RuleInput } from '../features/history/change';
import type { Maybe } from '../rules/context/types';

export interface MonitorOptions {
  /** Whether a response was a failure. It must be synchronous. Default: a status of 500 or more. */
  failed?: OfRequest<Maybe<true>>;
}

export interface UsageHour {
  /** When the hour began, as an ISO 8601 time. */
  hour: string;
  on: number;
  off: number;
  /** By name, the requests that asked for their variant. */
  variants: Record<string, number>;
}

/** How the whole fleet's requests have read a flag in the last 30 days. */
export interface Usage {
  name: string;
  lastRead: string | null;
  /** Those in which it was read, oldest first. */
  hours: UsageHour[];
  /** The ten busiest route patterns, such as `/books/:id`. */
  routes: string[];
  /** The presses that changed a visitor's preview choice. */
  choices?: { tried: number; switchedBack: number; dismissed: number };
}

export interface RolloutOptions extends ChangeOptions {
  /** The page that success leads to: a route pattern as `usage` names it, or a list of them. */
  goal?: string | readonly string[];
  /** Rising percentages. Default: `[1, 5, 25, 50, 100]`. */
  steps?: readonly number[];
  /** The least time for a step, in seconds or as text such as `30m`. Default: `1h`. */
  every?: number | string;
  /**
   * How many different visitors must have had the flag in a step, and reached the goal if there is
   * one. Default: 20, or fewer after a long wait, except before the step to 100%.
   */
  visitors?: number;
  /** A rule that limits who is counted in. */
  of?: RuleInput;
  /** What visitors are bucketed by, as for the `percentage` filter. */
  by?: string;
}

/** A middleware that counts the flags that requests read, and guards rollouts. */
export interface Monitor extends RequestHandler {
  /** Passes an error on. The monitor hears of errors by itself, so mounting this changes nothing. */
  readonly errorHandler: ErrorRequestHandler;

  usage(name: FeatureName): Promise<Required<Usage>>;

  /**
   * Widens a flag step by step, and takes it back if its visitors meet more failures, or miss the goal.
   * @example await monitor.startRollout('checkout', { goal: '/orders/:id/thanks' });
   */
  startRollout(name: FeatureName, options?: RolloutOptions): Promise<Required<Rollout>>;

  /** The flag's latest rollout. */
  rollout(name: FeatureName): Promise<Required<Rollout> | null>;

  /** Stays at this step for good, and stops watching. */
  stopRollout(name: FeatureName, options?: ChangeOptions): Promise<Required<Rollout>>;

  /** Stays at this step until it is resumed. It can still be rolled back. */
  pauseRollout(name: FeatureName, options?: ChangeOptions): Promise<Required<Rollout>>;

  /** Goes on after a pause, accepting what caused it so far. */
  resumeRollout(name: FeatureName, options?: ChangeOptions): Promise<Required<Rollout>>;

  /** Stores what has been counted, and stops. `features.close()` does this too. */
  close(): Promise<void>;
}
