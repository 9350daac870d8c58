import type { Rollout } from '../../evaluation/types';
import type { ChangeOptions } from '../../features/change';
import { CHANGE_OPTIONS } from '../../features/changes';
import { digestOf } from '../../features/digest';
import type { Engine } from '../../features/engine';
import { unknownFlag } from '../../rules/flag';
import type { Draft } from '../../stores/store';
import { holdingProcess } from '../../stores/timers';
import { checkArgument, checkOptions, someText } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import { quote } from '../../support/words';
import type { Tallies } from '../tallies/rows';
import type { RolloutOptions } from '../types';
import { sheetOf } from './ballot';
import { AUTHOR, changed, isActive, KIND, present, type RolloutEntry } from './entry';
import { looksBad, ROW_NAMES, weigh, type Decision, type Findings, type Sheet } from './evidence';
import { decisionDrafts, startDrafts } from './moves';
import { checkSettings, type Settings } from './plan';
import { evidenceOf, waitInWords } from './words';

/** What a person asks of a rollout. A proposal stores one of these. */
export type Order = { action: 'stop' | 'resume' } | { action: 'start'; settings: Settings };

/** Reads rollouts from the store, and writes what people and the guard decide about them. */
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
    // A process that lacks the flag may only be on an older deploy.
    const inFile = live.overrides.file.flags.get(name);
    if (inFile && (inFile.locked || digestOf(inFile) !== entry.inFile)) {
      const reason = inFile.locked
        ? 'The config file has locked the flag.'
        : `The flag was changed in the config file. Its override, at ${entry.percentage}%, applies until it is reset.`;
      return { ...entry, state: 'stopped', reason };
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
      const flag = this.engine.snapshot.definitions.flags.get(name)!;
      const isBad = looksBad(findings, entry.acceptsSlowness);
      const wait = waitInWords(findings.visitors, entry.visitors, msLeft, isBad);
      const evidence = evidenceOf(findings, 'failed', flag, entry.percentage);
      return present({ ...entry, ...evidence, reason: `${wait} ${evidence.reason}` });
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
      return startDrafts(this.engine, name, order.settings, options);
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
        ? decisionDrafts(this.engine, entry, decision, findings)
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
}
