// The entries that start a rollout, and those that carry out the monitor's decisions.
import { isDeepStrictEqual } from 'node:util';
import { patchData } from '../../config/override-text';
import type { ChangeOptions, RuleInput } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import { digestOfPart } from '../../features/history/digests';
import { merged } from '../../features/overrides/override-data';
import { toAudiences, toRule, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { newId } from '../../stores/sync/latest-entries';
import type { Draft } from '../../stores/store';
import { ConfigError } from '../../support/errors';
import { quote } from '../../support/words';
import type { Decision, Halt } from '../evidence/decide';
import { signalOf } from '../evidence/weigh';
import {
  AUTHOR,
  changed,
  KIND,
  nextStep,
  shareIn,
  stepBegan,
} from '../../features/history/rollout-entry';
import { stepsOf, type RolloutEntry } from '../../features/history/rollout-entry';
import { checkSettings, planRollout, settingsFrom, withPercentage, type Settings } from './plan';
import { waitInWords, type EvidenceWords } from './words';

export class Transitions {
  constructor(private readonly engine: Engine) {}

  start(name: string, given: Settings, options: ChangeOptions): Draft[] {
    const { changes, flags, filters } = this.engine;
    checkSettings(given, {});
    const flag = flags.get(name)!;
    if (flag.broken) throw changes.conflict(name, `${quote(name)} is off because ${flag.broken}`);
    const { plan, rule } = planRollout(flag, given, filters);
    const override = changes.toOverride(name, patchData({ rule }));
    const change = changes.partialDraft(name, override, options);
    const { author, before, created: since } = change;
    const [step, settings] = [newId(), settingsFrom(plan.from, given)];
    const entry = { id: newId(), kind: KIND, name, author, before, step, settings, ...plan };
    const standing = { since, inside: 0, outside: 0, reason: waitInWords(plan, plan.every * 1000) };
    // The defaults are filled in, for a reviewer and the history.
    const order = { action: 'start', settings: { ...settings, visitors: plan.visitors } };
    return [
      { ...change, step, rollout: { ...order, mayMoveOn: plan.mayMoveOn || undefined } },
      { ...entry, ...standing, state: 'running' } satisfies RolloutEntry,
    ];
  }

  /** A rollout's new entry, after a change that tells the history of it and leaves the step as it is. */
  order(action: string, entry: RolloutEntry, options: ChangeOptions): Draft[] {
    const change = this.engine.changes.unchangingDraft(entry.name, options);
    const step = { step: entry.step, stepBegan: stepBegan(this.engine, entry) };
    return [
      { ...change, ...step, rollout: { action } },
      { ...entry, author: change.author, since: change.created },
    ];
  }

  decision(entry: RolloutEntry, decision: Decision, words: EvidenceWords): Draft[] {
    if ('cause' in decision) return this.#halt(changed(entry, words.halt(decision)), decision);
    if (decision.action === 'widen') return this.#widen(changed(entry, words.soFar()));
    return [changed(entry, { since: entry.since, stalled: entry.step })];
  }

  #halt(entry: RolloutEntry, { action, cause }: Halt): Draft[] {
    if (action !== 'roll back') {
      const paused = { ...entry, state: 'paused', pausedFor: signalOf(cause.kind) } as const;
      return this.order('pause', paused, { author: AUTHOR, comment: entry.reason });
    }
    const after = this.#withoutRollout(entry);
    const ruleLeft = digestOfPart(this.engine.flagWith(entry.name, after)!, 'rule');
    const undo = this.#change(entry, after, `Rolled back at ${entry.percentage}%.`);
    return [undo, { ...entry, author: AUTHOR, state: 'rolled-back', ruleLeft }];
  }

  #widen(entry: RolloutEntry): Draft[] {
    const [{ name, percentage, audience }, next] = [entry, nextStep(entry)];
    const done = {
      author: AUTHOR,
      state: 'done',
      reason: `It has reached ${next ?? percentage}%.`,
    };
    if (next === undefined) return [{ ...entry, ...done }];
    const rule = withPercentage(this.engine.flags.get(name)!.rule, audience, next);
    const comment = `The next step of a guarded rollout. At ${percentage}%:`;
    const step = { step: newId(), earlierSteps: stepsOf(entry), acceptsSlowness: undefined };
    const standing = { author: AUTHOR, reason: waitInWords(entry, entry.every * 1000) };
    return [
      { ...this.#change(entry, this.#withRule(name, rule), comment), step: step.step },
      { ...entry, ...step, percentage: next, ...(next === 100 ? done : standing) },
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
    const [earlier, { rule }] = [this.#audiencesBefore(entry), this.engine.flags.get(entry.name)!];
    // 0.2 did not write down where it started from.
    const guess = shareIn(earlier?.[entry.audience] ?? [])?.percentage as number;
    const { from = guess <= entry.percentage ? guess : null } = entry;
    const left =
      from === null
        ? toAudiences(rule).filter((_, index) => index !== entry.audience)
        : toAudiences(withPercentage(rule, entry.audience, from));
    const isLeft = (audience: Audience): boolean =>
      left.some((each) => isDeepStrictEqual(each, audience));
    if (!entry.isEdited && earlier?.every(isLeft)) return entry.before;
    return this.#withRule(entry.name, toRule(left));
  }

  #audiencesBefore({ name, before }: RolloutEntry): Audience[] | undefined {
    try {
      return toAudiences(this.engine.flagWith(name, before)!.rule);
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
    }
  }

  /** The flag's override, with its other fields as they are. */
  #withRule(name: string, rule: Rule): RuleInput {
    const given = this.engine.changes.toOverride(name, patchData({ rule }));
    return merged(this.engine.lastChange(name)?.after ?? null, given);
  }
}
