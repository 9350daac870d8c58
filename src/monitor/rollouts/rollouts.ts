import type { Rollout } from '../../evaluation/types';
import type { ChangeOptions } from '../../features/history/change';
import { CHANGE_OPTIONS } from '../../features/history/changes';
import type { Engine } from '../../features/engine';
import { unknownFlag } from '../../rules/flag';
import type { Draft } from '../../stores/store';
import { holdingProcess } from '../../support/timers';
import { checkArgument, checkOptions, someText } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import { quote } from '../../support/words';
import type { CounterStore } from '../counters/rows';
import type { Decision } from '../evidence/decide';
import { weigh, type Assessment } from '../evidence/weigh';
import type { RolloutOptions } from '../types';
import { readRecords } from '../votes/records';
import { activeRollout, asItStands, AUTHOR, changed } from '../../features/history/rollout-entry';
import { isActive, KINDS, ownRule } from '../../features/history/rollout-entry';
import {
  latestRollout,
  present,
  stepBegan,
  type RolloutEntry,
} from '../../features/history/rollout-entry';
import { checkSettings, settingsFrom, wrongSetting, type Settings } from './plan';
import { Transitions } from './transitions';
import { EvidenceWords, waitInWords } from './words';

/** What a person asks of a rollout. */
export interface Order {
  action: 'start' | keyof typeof ORDERS;
  settings?: Settings;
  /** `visitors` is only the default, filled in for a reviewer to see. */
  mayMoveOn?: boolean;
}

const ORDERS = {
  stop: { from: ['running', 'paused'], to: 'stopped', done: 'Stopped' },
  pause: { from: ['running'], to: 'paused', done: 'Paused' },
  resume: { from: ['paused'], to: 'running', done: 'Resumed' },
} as const;

/** Why this process can take no part in the flag's rollout, as in a rolling deploy, if it can't. */
export function whyNotHere(engine: Engine, name: string): string | undefined {
  const flag = engine.flags.get(name);
  if (!flag) return 'the config file has no such flag.';
  if (flag.locked) return 'the config file has locked the flag.';
  if (flag.limit && flag.rule !== ownRule(engine, name)) return 'the config file limits the flag.';
  return flag.forced ? 'a test has forced the flag.' : flag.broken;
}

/** Reads rollouts from the store, and writes what people and the supervisor decide about them. */
export class Rollouts {
  /** They hear of the supervisor's steps. Unlike a `rollout` listener, they leave a halt reported. */
  readonly stepListeners: ((entry: RolloutEntry) => void)[] = [];
  /** Kept with each start, since the process that takes a step may never have served the dashboard. */
  dashboardUrl: string | undefined;
  readonly wrongSetting = wrongSetting;
  readonly #transitions: Transitions;

  constructor(
    private readonly engine: Engine,
    private readonly counters: CounterStore,
  ) {
    this.#transitions = new Transitions(engine);
  }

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
    if (entry?.state !== 'running') return entry ? present(entry) : null;
    const obstacle = whyNotHere(engine, name);
    if (obstacle)
      return present({ ...entry, reason: `It has no effect here, because ${obstacle}` });
    const msLeft = stepBegan(engine, entry) + entry.every * 1000 - Date.now();
    try {
      if (engine.store!.failure) throw engine.store!.failure;
      const assessment = weigh(await holdingProcess(readRecords(this.counters, entry)), entry);
      const wait = waitInWords(entry, msLeft, assessment);
      const account = this.#wordsFor(entry, assessment).soFar();
      return present({ ...entry, ...account, reason: `${wait} ${account.reason}` });
    } catch (cause) {
      return present({ ...entry, reason: `It waits for the store. ${messageOf(cause)}` });
    }
  }

  async submit(
    name: string,
    action: Order['action'],
    given: RolloutOptions,
    onWritten?: (written: readonly Draft[]) => void,
  ): Promise<Required<Rollout>> {
    if (action === 'start') checkSettings(given, CHANGE_OPTIONS);
    else checkOptions<ChangeOptions>(`${action}Rollout`, given, CHANGE_OPTIONS);
    checkArgument(`${action}Rollout`, 'the name', name, someText);
    const { author, comment, revision, ...settings } = given;
    const options = { author, comment, revision };
    const drafts = (): Draft[] => this.drafts(name, { action, settings }, options);
    const written = await this.engine.changes.write(options, drafts);
    onWritten?.(written);
    return present(this.announce(written)!);
  }

  /** The entries that carry out an order as things stand, the rollout's last. Throws if it can't be. */
  drafts(name: string, order: Order, options: ChangeOptions): Draft[] {
    const { engine } = this;
    const { changes } = engine;
    const latest = latestRollout(engine, name);
    const refuse = (why: string): Error => changes.conflict(name, `${quote(name)} ${why}`);
    // A rollout can be ended after the file has locked its flag.
    if (order.action !== 'stop' || !latest) changes.checkIsChangeable(name);
    if (order.action === 'start') {
      if (latest && isActive(latest))
        throw refuse(`has a rollout that is ${latest.state}. Stop it first.`);
      const settings = { ...order.settings, ...(order.mayMoveOn && { visitors: undefined }) };
      const [change, entry] = this.#transitions.start(name, settings, options);
      const { dashboardUrl } = this;
      return [change!, { ...entry!, ...(dashboardUrl && { dashboardUrl }) }];
    }
    const { from, to, done } = ORDERS[order.action];
    if (!latest || !from.some((state) => state === latest.state)) {
      const state = latest ? `: the latest is ${latest.state}` : '';
      throw refuse(`has no rollout to ${order.action}${state}.`);
    }
    const limit = order.action === 'resume' && engine.flags.get(name)!.limit;
    if (limit) throw refuse(`can't go on yet. ${limit}`);
    const { author = null, comment } = options;
    const reason = `${done}${author ? ` by ${author}` : ''}${comment ? `: ${comment}` : '.'}`;
    // Resuming accepts what caused the pause. 0.2 paused only for slowness, and named nothing.
    const { pausedFor = 'slowness', step } = latest;
    const accepted = {
      ...latest.accepted,
      ...(to === 'running' && pausedFor && { [pausedFor]: step }),
    };
    const entry = changed(latest, { state: to, reason, accepted, pausedFor: null });
    return this.#transitions.order(order.action, entry, options);
  }

  /** Whether the order has been carried out already, as by the first half of a double click. */
  isRepeat(name: string, order: Order, author: string | null): boolean {
    const latest = latestRollout(this.engine, name);
    if (order.action !== 'start') return latest?.state === ORDERS[order.action].to;
    const asked = JSON.stringify([author, 'running', settingsFrom(latest?.from, order.settings!)]);
    return asked === JSON.stringify([latest?.author, latest?.state, latest?.settings]);
  }

  /** Carries out a decision, unless another process has moved the rollout on meanwhile. */
  async act(seen: RolloutEntry, decision: Decision, assessment: Assessment): Promise<void> {
    const [{ engine }, { name }, words] = [this, seen, this.#wordsFor(seen, assessment)];
    const written = await engine.store!.write(() =>
      activeRollout(engine, name)?.id === seen.id && !whyNotHere(engine, name)
        ? this.#transitions.decision(seen, decision, words)
        : [],
    );
    if (written.length === 0) return;
    const tell = (code: 'ROLLOUT_STALLED' | 'ROLLOUT_HALTED', message: string): void =>
      engine.events.report(new FeaturesError(code, message, { flag: name }), written[0]!.id);
    if (decision.action === 'report a stall') return tell('ROLLOUT_STALLED', words.stall());
    const entry = this.announce(written)!;
    for (const listener of this.stepListeners) listener(entry);
    if (!('cause' in decision) || engine.events.isHeard('rollout')) return;
    const what = `${entry.state.replace('-', ' ')} at ${entry.percentage}%. ${entry.reason}`;
    const next =
      entry.state === 'paused' ? 'Resume it, or turn the flag off.' : 'Fix it, and run it again.';
    tell('ROLLOUT_HALTED', `The rollout of ${quote(name)} was ${what} ${next}`);
  }

  #wordsFor(entry: RolloutEntry, assessment: Assessment): EvidenceWords {
    const title = this.engine.flags.get(entry.name)?.title ?? entry.name;
    return new EvidenceWords(title, entry, assessment);
  }

  /** Writes down that another change has stopped it, or that an edit to the file has paused it. */
  async noteStopped({ kind, name }: RolloutEntry): Promise<void> {
    const { engine } = this;
    const written = await engine.store!.write(() => {
      const stored = engine.store!.latest(kind, name) as Draft as RolloutEntry;
      const entry = asItStands(engine, stored);
      return entry === stored ? [] : [changed(entry, { since: entry.since, author: AUTHOR })];
    });
    this.announce(written);
  }

  /** Tells this process's listeners of the rollout among entries that it has written. */
  announce(written: readonly Draft[]): RolloutEntry | undefined {
    const entry = written.find(({ kind }) => KINDS.includes(kind)) as RolloutEntry | undefined;
    if (entry) this.engine.events.emit('rollout', present(entry));
    return entry;
  }
}
