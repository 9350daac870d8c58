import type { Events } from '../evaluation/events';
import type { Definitions } from '../rules/flag';
import { mistakeOf } from '../rules/mistakes';
import { FeaturesError } from '../support/errors';
import { quote } from '../support/words';
import { ruleIdOf, type ChangeEntry } from './history/change';
import type { Status } from './types';

/** Tells the app what goes wrong as the config file and the overrides are loaded. */
export class LoadProblems {
  last: Status['lastProblem'] = null;
  /** The problems with overrides that have been reported and still hold. */
  #reported = new Set<string>();

  constructor(private readonly events: Events) {}

  /** The app can't listen until createFeatures returns. Jest fakes `queueMicrotask`, so not that. */
  report(problem: FeaturesError, cause?: string): void {
    void Promise.resolve().then(() => this.events.report(problem, cause));
  }

  /** Reports a problem, and keeps it for `status()`. */
  readonly record = (problem: FeaturesError, cause = problem.message): void => {
    this.last = { code: problem.code, message: problem.message, time: new Date().toISOString() };
    this.report(problem, cause);
  };

  /** Reports each override that can't be used, or that an edit to the file limits, when that begins. */
  reportOverrides({ flags }: Definitions, overrides: ChangeEntry[], isCommand: boolean): void {
    const earlier = this.#reported;
    this.#reported = new Set();
    for (const change of overrides) {
      const flag = flags.get(change.name);
      if (flag?.source !== 'override') continue;
      const { name, broken, limit } = flag;
      // A mistake in the file has been reported with the file.
      if (!limit && (!broken || broken === mistakeOf(flag))) continue;
      const text = limit
        ? `and the config file disagree. ${limit}`
        : `is off here because ${broken}`;
      const key = `${name} ${ruleIdOf(change)} ${text}`;
      this.#reported.add(key);
      if (earlier.has(key)) continue;
      const message = `The flag ${quote(name)} ${text}`;
      if (!limit) this.record(new FeaturesError('OVERRIDE_INVALID', message, { flag: name }));
      else if (!isCommand)
        this.report(new FeaturesError('OVERRIDE_LIMITED', message, { flag: name }), key);
    }
  }
}
