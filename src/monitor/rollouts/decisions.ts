import { isDeepStrictEqual } from 'node:util';
import { patchAsConfig } from '../../config/override-text';
import type { Engine } from '../../features/engine';
import type { RuleInput } from '../../features/history/change';
import { digestOfPart } from '../../features/history/digests';
import { activeRollout, audiencesBefore, nextEntry } from '../../features/history/rollout-entry';
import { nextStep, stepsOf, storedRollout } from '../../features/history/rollout-entry';
import { withInterruption, type RolloutEntry } from '../../features/history/rollout-entry';
import { merged } from '../../features/overrides/override-data';
import { toAudiences, toRule, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { Draft } from '../../stores/store';
import { newId } from '../../stores/sync/latest-entries';
import { FeaturesError } from '../../support/errors';
import type { Decision, Halt } from '../evidence/decide';
import { signalOf, type Assessment } from '../evidence/weigh';
import { withPercentage } from './plan';
import { whyNotHere, type Rollouts } from './rollouts';
import { EvidenceWords, haltInWords, waitInWords } from './words';

const AUTHOR = 'monitor';

/** Writes what the monitor decides about a rollout, and tells the app. */
export class DecisionWriter {
  constructor(
    private readonly engine: Engine,
    private readonly rollouts: Rollouts,
  ) {}

  /** Carries out a decision, unless another process has moved the rollout on meanwhile. */
  async act(seen: RolloutEntry, decision: Decision, assessment: Assessment): Promise<void> {
    const [{ engine, rollouts }, { name }] = [this, seen];
    const words = new EvidenceWords(engine, seen, assessment);
    const written = await engine.store!.write(() => {
      if (activeRollout(engine, name)?.id !== seen.id || whyNotHere(engine, name)) return [];
      if (decision.action === 'report a stall') return [nextEntry(seen, { stalled: seen.step })];
      const findings = 'cause' in decision ? words.halt(decision) : words.soFar();
      const next = nextEntry(seen, {
        ...findings,
        author: AUTHOR,
        since: new Date().toISOString(),
      });
      return 'cause' in decision ? this.#halt(next, decision) : this.#widen(next);
    });
    if (written.length === 0) return;
    const tell = (code: 'ROLLOUT_STALLED' | 'ROLLOUT_HALTED', message: string): void =>
      engine.events.report(new FeaturesError(code, message, { flag: name }), written[0]!.id);
    if (decision.action === 'report a stall') return tell('ROLLOUT_STALLED', words.stall());
    const entry = rollouts.announce(written)!;
    for (const listener of rollouts.stepListeners) listener(entry);
    const isUnheard = 'cause' in decision && !engine.events.isHeard('rollout');
    if (isUnheard) tell('ROLLOUT_HALTED', haltInWords(entry));
  }

  /** Writes down that another change has stopped it, or that an edit to the file has paused it. */
  async noteInterruption(name: string): Promise<void> {
    const written = await this.engine.store!.write(() => {
      const stored = storedRollout(this.engine, name)!;
      const entry = withInterruption(this.engine, stored);
      return entry === stored ? [] : [nextEntry(entry, { author: AUTHOR })];
    });
    this.rollouts.announce(written);
  }

  #halt(entry: RolloutEntry, { action, cause }: Halt): Draft[] {
    if (action !== 'roll back') {
      const paused = { ...entry, state: 'paused', pausedFor: signalOf(cause.kind) } as const;
      return this.rollouts.inHistory('pause', paused, { author: AUTHOR, comment: entry.reason });
    }
    const after = this.#withoutRollout(entry);
    const ruleLeft = digestOfPart(this.engine.flagWith(entry.name, after)!, 'rule');
    const undo = this.#change(entry, after, `Rolled back at ${entry.percentage}%.`);
    return [undo, { ...entry, state: 'rolled-back', ruleLeft }];
  }

  #widen(entry: RolloutEntry): Draft[] {
    const [{ name, percentage, audience }, next] = [entry, nextStep(entry)];
    const done = { state: 'done', reason: `It has reached ${next ?? percentage}%.` };
    if (next === undefined) return [{ ...entry, ...done }];
    const rule = withPercentage(this.engine.flags.get(name)!.rule, audience, next);
    const comment = `The next step of a guarded rollout. At ${percentage}%:`;
    const status = next === 100 ? done : { reason: waitInWords(entry) };
    const step = newId();
    return [
      { ...this.#change(entry, this.#withRule(name, rule), comment), step },
      { ...entry, ...status, step, earlierSteps: stepsOf(entry), percentage: next },
    ];
  }

  #change({ name, since, reason }: RolloutEntry, after: RuleInput | null, what: string): Draft {
    const options = { author: AUTHOR, comment: `${what} ${reason}` };
    // Only a person may end a limit by the file.
    return { ...this.engine.changes.uncheckedDraft(name, after, options, false), created: since };
  }

  /**
   * The override that takes away what the rollout added. That is the one from before the start, unless
   * it would undo an edit, or the file has changed so that it would give the flag to someone new.
   */
  #withoutRollout(entry: RolloutEntry): RuleInput | null {
    const { name, audience, from } = entry;
    const { rule } = this.engine.flags.get(name)!;
    const left =
      from === null
        ? toAudiences(rule).toSpliced(audience, 1)
        : toAudiences(withPercentage(rule, audience, from));
    const isLeft = (old: Audience): boolean => left.some((each) => isDeepStrictEqual(each, old));
    const isSafe = !entry.isEdited && audiencesBefore(this.engine, entry)?.every(isLeft);
    return isSafe ? entry.before : this.#withRule(name, toRule(left));
  }

  /** The flag's override with this rule, and with its other fields as they are. */
  #withRule(name: string, rule: Rule): RuleInput {
    const given = this.engine.changes.toOverride(name, patchAsConfig({ rule }));
    return merged(this.engine.lastChange(name)?.after ?? null, given);
  }
}
