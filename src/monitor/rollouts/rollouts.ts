import { patchAsConfig } from '../../config/override-text';
import type { Rollout } from '../../evaluation/types';
import type { Engine } from '../../features/engine';
import type { ChangeOptions } from '../../features/history/change';
import { CHANGE_OPTIONS } from '../../features/history/changes';
import { isActive, KIND, latestRollout, nextEntry } from '../../features/history/rollout-entry';
import { ownRule, stepBegan, UNTOUCHED } from '../../features/history/rollout-entry';
import type { RolloutEntry } from '../../features/history/rollout-entry';
import { unknownFlag } from '../../rules/flag';
import type { Draft } from '../../stores/store';
import { newId } from '../../stores/sync/latest-entries';
import { checkArgument, checkOptions, someText } from '../../support/arguments';
import { messageOf } from '../../support/errors';
import { holdingProcess } from '../../support/timers';
import { quote } from '../../support/words';
import type { CounterStore } from '../counters/rows';
import { weigh } from '../evidence/weigh';
import type { RolloutOptions } from '../types';
import { readRecords } from '../votes/records';
import { checkSettings, planRollout, settingsFrom, wrongSetting, type Settings } from './plan';
import { EvidenceWords, waitInWords } from './words';

/** What a person asks of a rollout. */
export interface RolloutOrder {
  action: 'start' | keyof typeof ORDERS;
  settings?: Settings;
  /** True if `visitors` is only the default, which was filled in for a reviewer to see. */
  mayMoveOn?: boolean;
}

/** Pages print the state before the reason, so `did` must not repeat it. */
const ORDERS = {
  stop: { from: ['running', 'paused'], to: 'stopped', did: 'asked for this' },
  pause: { from: ['running'], to: 'paused', did: 'asked for this' },
  resume: { from: ['paused'], to: 'running', did: 'resumed it' },
} as const;

function toRollout(entry: RolloutEntry): Required<Rollout> {
  const { name, state, steps, percentage, since, reason, inside, outside, goal, routes } = entry;
  const copies = structuredClone({ steps, goal, routes });
  return { name, state, percentage, since, reason, inside, outside, ...copies };
}

/** Gives a reason if this process can take no part in the flag's rollout, as in a rolling deploy. */
export function whyNotHere(engine: Engine, name: string): string | undefined {
  const flag = engine.flags.get(name);
  if (!flag) return 'the config file has no such flag.';
  if (flag.locked) return 'the config file has locked the flag.';
  if (flag.limit && flag.rule !== ownRule(engine, name)) return 'the config file limits the flag.';
  return flag.forced ? 'a test has forced the flag.' : flag.broken;
}

/** Reports on rollouts, and carries out people's orders. */
export class Rollouts {
  /** These hear of the monitor's own steps, and do not silence `ROLLOUT_HALTED` as the event does. */
  readonly stepListeners: ((entry: RolloutEntry) => void)[] = [];
  /** It is stored at the start, since a process that takes a step may never serve the dashboard. */
  dashboardUrl: string | undefined;
  readonly wrongSetting = wrongSetting;

  constructor(
    private readonly engine: Engine,
    private readonly counters: CounterStore,
  ) {}

  async checkCanRead(caller: string, name: string): Promise<void> {
    checkArgument(caller, 'the name', name, someText);
    const { flags } = this.engine.snapshot;
    if (!flags.has(name)) throw unknownFlag(name, flags);
    await this.engine.ready();
  }

  /** The latest rollout, with the evidence as it stands. */
  async report(name: string): Promise<Required<Rollout> | null> {
    await this.checkCanRead('rollout', name);
    const { engine } = this;
    const entry = latestRollout(engine, name);
    if (entry?.state !== 'running') return entry ? toRollout(entry) : null;
    const obstacle = whyNotHere(engine, name);
    if (obstacle)
      return toRollout({ ...entry, reason: `It has no effect here, because ${obstacle}` });
    const msLeft = stepBegan(engine, entry) + entry.every * 1000 - Date.now();
    try {
      if (engine.store!.failure) throw engine.store!.failure;
      const assessment = weigh(await holdingProcess(readRecords(this.counters, entry)), entry);
      const wait = waitInWords(entry, msLeft, assessment);
      const findings = new EvidenceWords(engine, entry, assessment).soFar();
      return toRollout({ ...entry, ...findings, reason: `${wait} ${findings.reason}` });
    } catch (cause) {
      return toRollout({ ...entry, reason: `It waits for the store. ${messageOf(cause)}` });
    }
  }

  async submit(
    name: string,
    action: RolloutOrder['action'],
    given: RolloutOptions,
  ): Promise<Required<Rollout>> {
    if (action === 'start') checkSettings(given, CHANGE_OPTIONS);
    else checkOptions<ChangeOptions>(`${action}Rollout`, given, CHANGE_OPTIONS);
    checkArgument(`${action}Rollout`, 'the name', name, someText);
    const { author, comment, revision, ...settings } = given;
    const options = { author, comment, revision };
    const drafts = (): Draft[] => this.drafts(name, { action, settings }, options);
    const written = await this.engine.changes.write(options, drafts);
    return toRollout(this.announce(written)!);
  }

  /** The change and the rollout's entry that carry out an order. Throws if that is not possible. */
  drafts(name: string, order: RolloutOrder, options: ChangeOptions): Draft[] {
    const { engine } = this;
    const { changes } = engine;
    const latest = latestRollout(engine, name);
    const refuse = (why: string): Error => changes.conflict(name, `${quote(name)} ${why}`);
    // A rollout can be ended after the file has locked its flag.
    if (order.action !== 'stop' || !latest) changes.checkIsChangeable(name);
    if (order.action === 'start') {
      if (latest && isActive(latest))
        throw refuse(`has a rollout that is ${latest.state}. Stop it first.`);
      const { broken } = engine.flags.get(name)!;
      if (broken) throw refuse(`is off because ${broken}`);
      const settings = { ...order.settings, ...(order.mayMoveOn && { visitors: undefined }) };
      return this.#start(name, settings, options);
    }
    const { from, to, did } = ORDERS[order.action];
    if (!latest || !from.some((state) => state === latest.state)) {
      const state = latest ? `: the latest is ${latest.state.replace('-', ' ')}` : '';
      throw refuse(`has no rollout to ${order.action}${state}.`);
    }
    const limit = order.action === 'resume' && engine.flags.get(name)!.limit;
    if (limit) throw refuse(`can't go on yet. ${limit}`);
    const { author, comment } = options;
    const reason = `${author || 'Someone'} ${did}${comment ? `: ${comment}` : '.'}`;
    // Resuming accepts what caused the pause.
    const { pausedFor, step } = latest;
    const accepted = { ...latest.accepted };
    if (to === 'running' && pausedFor) accepted[pausedFor] = step;
    const entry = nextEntry(latest, { state: to, reason, accepted, pausedFor: null });
    return this.inHistory(order.action, entry, options);
  }

  #start(name: string, given: Settings, options: ChangeOptions): Draft[] {
    const [{ changes, flags, filters }, { dashboardUrl }] = [this.engine, this];
    checkSettings(given, {});
    const { plan, rule } = planRollout(flags.get(name)!, given, filters);
    const override = changes.toOverride(name, patchAsConfig({ rule }));
    const change = changes.partialDraft(name, override, options);
    const { author, before, created: since } = change;
    const [step, settings] = [newId(), settingsFrom(plan.from, given)];
    const entry = { id: newId(), kind: KIND, name, author, before, step, settings, ...plan };
    const status = { since, inside: 0, outside: 0, reason: waitInWords(plan) };
    // The defaults are filled in, for a reviewer and the history.
    const order = { action: 'start', settings: { ...settings, visitors: plan.visitors } };
    return [
      { ...change, step, rollout: { ...order, mayMoveOn: plan.mayMoveOn || undefined } },
      { ...entry, ...UNTOUCHED, ...status, state: 'running', dashboardUrl } satisfies RolloutEntry,
    ];
  }

  /** Pairs the entry with a change that only puts the action in the history. The step goes on. */
  inHistory(action: string, entry: RolloutEntry, options: ChangeOptions): Draft[] {
    const change = this.engine.changes.unchangingDraft(entry.name, options);
    const step = { step: entry.step, stepBegan: stepBegan(this.engine, entry) };
    return [
      { ...change, ...step, rollout: { action } },
      { ...entry, author: change.author, since: change.created },
    ];
  }

  /** Whether the order has been carried out already, as by the first half of a double click. */
  isRepeat(name: string, order: RolloutOrder, author: string | null): boolean {
    const latest = latestRollout(this.engine, name);
    if (order.action !== 'start') return latest?.state === ORDERS[order.action].to;
    const asked = JSON.stringify([author, 'running', settingsFrom(latest?.from, order.settings!)]);
    return asked === JSON.stringify([latest?.author, latest?.state, latest?.settings]);
  }

  /** Tells this process's listeners of the rollout among entries that it has written. */
  announce(written: readonly Draft[]): RolloutEntry | undefined {
    const entry = written.find(({ kind }) => kind === KIND) as RolloutEntry | undefined;
    if (entry) this.engine.events.emit('rollout', toRollout(entry));
    return entry;
  }
}
