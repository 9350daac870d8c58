// A rollout is a store entry of its own kind, named by its flag, which older releases pass over.
// Each step writes it together with an ordinary change, so any process can take the next step, and
// only one succeeds.
import { patchData } from '../../config/override-text';
import { readOverrideData } from '../../config/read-override';
import type { Rollout } from '../../evaluation/types';
import type { ChangeOptions, RuleInput } from '../../features/change';
import { CHANGE_OPTIONS } from '../../features/changes';
import type { Engine } from '../../features/engine';
import type { Rule } from '../../rules/filter';
import { unknownFlag } from '../../rules/flag';
import { newId } from '../../stores/ledger';
import type { Draft } from '../../stores/store';
import { holdingProcess } from '../../stores/timers';
import { checkArgument, checkOptions, someText } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import { quote } from '../../support/words';
import type { Tallies } from '../tallies/rows';
import type { RolloutOptions } from '../types';
import { sheetOf } from './ballot';
import { ROW_NAMES, weigh, type Decision, type Findings, type Sheet } from './evidence';
import {
  checkSettings,
  nextStep,
  planRollout,
  withPercentage,
  type Plan,
  type Settings,
} from './plan';
import { failuresInWords, slownessInWords, waitInWords } from './words';

const KIND = 'rollout';
const AUTHOR = 'monitor';

export type RolloutEntry = Draft &
  Plan &
  Rollout & {
    /** The override from before the start. */
    before: RuleInput | null;
    /** Names the present step. Its change in the history has this too. */
    step: string;
    acceptsSlowness: boolean;
  };

/** What a person asks of a rollout. A proposal stores one of these. */
export type Order = { action: 'stop' | 'resume' } | { action: 'start'; settings: Settings };

export const isActive = ({ state }: Rollout): boolean => state === 'running' || state === 'paused';

function present(entry: RolloutEntry): Rollout {
  const { name, state, steps, percentage, since, reason, inside, outside } = entry;
  return { name, state, steps: [...steps], percentage, since, reason, inside, outside };
}

const changed = (entry: RolloutEntry, fields: Partial<RolloutEntry>): RolloutEntry => ({
  ...entry,
  id: newId(),
  since: new Date().toISOString(),
  ...fields,
});

export class Rollouts {
  constructor(
    private readonly engine: Engine,
    private readonly tallies: Tallies,
  ) {}

  get stored(): RolloutEntry[] {
    const entries: Draft[] = this.engine.live.replica!.copy.entries;
    return entries.filter(({ kind }) => kind === KIND) as RolloutEntry[];
  }

  /** Stopped if anything else has changed the flag, even before a monitor has written that down. */
  latest(name: string): RolloutEntry | undefined {
    const { live } = this.engine;
    const entry = live.replica!.latest(KIND, name) as Draft | undefined as RolloutEntry | undefined;
    if (!entry || !isActive(entry)) return entry;
    const last = live.lastChange(name);
    if (live.overrides.file.flags.get(name)?.locked) {
      return { ...entry, state: 'stopped', reason: 'The config file has locked the flag.' };
    }
    if (last?.step === entry.step) return entry;
    const reason = `The flag was changed${last?.author ? ` by ${last.author}` : ''}.`;
    return { ...entry, state: 'stopped', since: last?.created ?? entry.since, reason };
  }

  /** When the present step began, by the store's clock. */
  stepBegan({ name }: RolloutEntry): number {
    return this.engine.live.lastChange(name)!.decided as number;
  }

  async findings({ step, percentage }: RolloutEntry): Promise<Findings> {
    const rows = await this.tallies.read(ROW_NAMES.map((name) => ({ sheet: sheetOf(step), name })));
    const sheet = Object.fromEntries(ROW_NAMES.map((name, index) => [name, rows[index]]));
    return weigh(sheet as Sheet, percentage);
  }

  async checkCanRead(caller: string, name: string): Promise<void> {
    checkArgument(caller, 'the name', name, someText);
    const { flags } = this.engine.snapshot;
    if (!flags.has(name)) throw unknownFlag(name, flags);
    await this.engine.ready();
  }

  /** The latest rollout, with the evidence as it stands. */
  async report(name: string): Promise<Rollout | null> {
    await this.checkCanRead('rollout', name);
    const entry = this.latest(name);
    if (entry?.state !== 'running') return entry ? present(entry) : null;
    const msLeft = this.stepBegan(entry) + entry.every * 1000 - Date.now();
    try {
      const { failure } = this.engine.live.replica!;
      if (failure) throw failure;
      const findings = await holdingProcess(this.findings(entry));
      const wait = waitInWords(findings.visitors, entry.visitors, msLeft);
      const { inside, outside } = findings.failed;
      return present({
        ...entry,
        inside,
        outside,
        reason: `${wait} ${this.#failures(entry, findings)}`,
      });
    } catch (cause) {
      return present({ ...entry, reason: `It waits for the store. ${messageOf(cause)}` });
    }
  }

  async submit(name: string, action: Order['action'], given: RolloutOptions): Promise<Rollout> {
    if (action === 'start') checkSettings(given, CHANGE_OPTIONS);
    else checkOptions<ChangeOptions>(`${action}Rollout`, given, CHANGE_OPTIONS);
    checkArgument(`${action}Rollout`, 'the name', name, someText);
    const { author, comment, revision, ...settings } = given;
    const options = { author, comment, revision };
    const drafts = (): Draft[] => this.drafts(name, { action, settings }, options);
    return this.announce(await this.engine.changes.write(options, drafts))!;
  }

  /** The entries that carry out an order as things stand, the rollout's last. Throws if it can't be. */
  drafts(name: string, order: Order, options: ChangeOptions): Draft[] {
    const { live, changes } = this.engine;
    const latest = this.latest(name);
    const refuse = (why: string): FeaturesError =>
      new FeaturesError('CONFLICT', `${quote(name)} ${why}`, { flag: name });
    changes.checkIsChangeable(name);
    if (order.action === 'start') {
      if (latest && isActive(latest))
        throw refuse(`has a rollout that is ${latest.state}. Stop it first.`);
      return this.#start(name, order.settings, options);
    }
    // For its check of the revision.
    changes.uncheckedDraft(name, live.lastChange(name)?.after ?? null, options);
    const isStop = order.action === 'stop';
    if (!latest || (isStop ? !isActive(latest) : latest.state !== 'paused')) {
      throw refuse(
        `has no rollout to ${order.action}${latest ? `: the latest is ${latest.state}` : ''}.`,
      );
    }
    const { author = null, comment } = options;
    const reason = `${isStop ? 'Stopped' : 'Resumed'}${author ? ` by ${author}` : ''}${comment ? `: ${comment}` : '.'}`;
    return [
      changed(latest, {
        state: isStop ? 'stopped' : 'running',
        acceptsSlowness: true,
        author,
        reason,
      }),
    ];
  }

  /** Carries out a decision, unless another process has moved the rollout on meanwhile. */
  async act(seen: RolloutEntry, decision: Decision, findings: Findings): Promise<void> {
    await this.#write(() => {
      const entry = this.latest(seen.name);
      return entry?.id === seen.id && isActive(entry)
        ? this.#outcome(entry, decision, findings)
        : [];
    });
  }

  /** Writes down that another change has stopped it. */
  async noteStopped({ name }: RolloutEntry): Promise<void> {
    await this.#write(() => {
      const entry = this.latest(name);
      const isWritten = entry === (this.engine.live.replica!.latest(KIND, name) as Draft);
      return isWritten ? [] : [changed(entry!, { since: entry!.since, author: AUTHOR })];
    });
  }

  /** Tells this process's listeners of the rollout among entries that it has written. */
  announce(written: readonly Draft[]): Rollout | undefined {
    const entry = written.find(({ kind }) => kind === KIND) as RolloutEntry | undefined;
    if (entry) this.engine.events.emit('rollout', present(entry));
    return entry && present(entry);
  }

  async #write(decide: () => Draft[]): Promise<void> {
    this.announce(await this.engine.live.replica!.write(decide));
  }

  #start(name: string, settings: Settings, options: ChangeOptions): Draft[] {
    const { live, changes } = this.engine;
    checkSettings(settings, {});
    const flag = live.snapshot.definitions.flags.get(name)!;
    if (flag.broken)
      throw new FeaturesError('CONFLICT', `${quote(name)} is off because ${flag.broken}`);
    const { plan, rule } = planRollout(flag, settings, live.overrides.filters);
    const comment = options.comment || `Starts a guarded rollout at ${plan.percentage}%.`;
    const change = changes.draft(name, this.#withRule(name, rule), { ...options, comment });
    const { author, before, created: since } = change;
    const step = { step: newId(), inside: 0, outside: 0, acceptsSlowness: false };
    const reason = waitInWords(0, plan.visitors, plan.every * 1000);
    const entry = { id: newId(), kind: KIND, name, author, before, ...plan, ...step };
    return [
      { ...change, step: step.step },
      { ...entry, state: 'running', since, reason } satisfies RolloutEntry,
    ];
  }

  #outcome(old: RolloutEntry, decision: Decision, findings: Findings): Draft[] {
    const { name, percentage } = old;
    const { live, changes } = this.engine;
    const flag = live.snapshot.definitions.flags.get(name)!;
    const { inside, outside } = decision === 'pause' ? findings.slow : findings.failed;
    const entry = changed(old, { author: AUTHOR, inside, outside });
    const failures = this.#failures(old, findings);
    const change = (after: RuleInput | null, comment: string): Draft => ({
      ...changes.uncheckedDraft(name, after, { author: AUTHOR, comment }),
      created: entry.since,
    });

    if (decision === 'pause') {
      return [{ ...entry, state: 'paused', reason: slownessInWords(findings, flag, percentage) }];
    }
    if (decision === 'roll back') {
      const undo = change(old.before, `Rolled back at ${percentage}%. ${failures}`);
      return [undo, { ...entry, state: 'rolled-back', reason: failures }];
    }
    const next = nextStep(old);
    const done = { state: 'done', reason: `It has reached ${next ?? percentage}%.` };
    if (next === undefined) return [{ ...entry, ...done }];
    const after = this.#withRule(name, withPercentage(flag.rule, old.audience, next));
    const step = { step: newId(), percentage: next, inside: 0, outside: 0, acceptsSlowness: false };
    const reason = waitInWords(0, old.visitors, old.every * 1000);
    return [
      {
        ...change(after, `The next step of a guarded rollout. At ${percentage}%: ${failures}`),
        step: step.step,
      },
      { ...entry, ...step, reason, ...(next === 100 && done) },
    ];
  }

  #failures({ name, percentage }: RolloutEntry, findings: Findings): string {
    return failuresInWords(findings, this.engine.snapshot.definitions.flags.get(name)!, percentage);
  }

  /** The flag's override, with its other fields as they are. */
  #withRule(name: string, rule: Rule): RuleInput {
    const { live, changes } = this.engine;
    const stored = live.lastChange(name)?.after ?? null;
    const fields = stored === null ? {} : readOverrideData(name, stored, live.overrides.filters);
    return changes.toOverride(name, patchData({ ...fields, rule }));
  }
}
