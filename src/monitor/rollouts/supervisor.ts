import { performance } from 'node:perf_hooks';
import type { Snapshot } from '../../evaluation/snapshot';
import { digestOf } from '../../features/digest';
import type { Engine } from '../../features/engine';
import type { StoreLog } from '../../stores/sync/store-log';
import type { Draft } from '../../stores/store';
import { CounterBuffer } from '../counters/buffer';
import type { OpenCounters } from '../counters/open';
import { decide, LONG_WAIT, type Decision } from '../evidence/decide';
import { weigh, type Assessment } from '../evidence/weigh';
import { Goals } from '../requests/goals';
import { RecentAddresses } from '../votes/addresses';
import { News, VoteCollector } from '../votes/collector';
import { Exposures } from '../votes/exposures';
import { groupOf, ROW_NAMES, underSecondIds } from '../votes/layout';
import { OLD_ROW_NAMES, type StepRecord } from '../votes/records';
import { Share } from '../votes/share';
import {
  asItStands,
  goalsOf,
  isActive,
  KINDS,
  stepBegan,
  stepsOf,
} from '../../features/rollout-entry';
import type { RolloutEntry } from '../../features/rollout-entry';
import type { Rollouts } from './rollouts';
import { isLastStep, readRecords, termsOf, whyNotHere } from './standing';

const SEND_EVERY_MS = 750;
/** With nothing new of our own, since time passes, and another process may have died after voting. */
const LOOKS_IN_A_STEP = 60;
const LONGEST_BETWEEN_LOOKS_MS = 60_000;
/** After an outage or a step, the time for every process to send the votes that it has held. */
const SETTLE_MS = 5000;
/** Before then, few addresses may just mean few visitors. */
const VISITORS_TO_REPORT = 20;

/** One active rollout, as this process follows it. */
export interface Watch {
  entry: RolloutEntry;
  goals: Goals;
  exposures: Exposures;
  votes: VoteCollector;
  /** The records of earlier steps, once no more votes will come for them. */
  settled: StepRecord[];
  /** When it was last weighed, and whether its step had then lasted long enough. */
  looked: number;
  wasDue: boolean;
}

/** Follows the active rollouts for one process: sends its votes, and acts on everyone's. */
export class RolloutSupervisor {
  readonly addresses = new RecentAddresses();
  readonly #buffer = new CounterBuffer();
  #watches: Watch[] = [];
  #builtFor: { snapshot?: Snapshot; head?: string } = {};
  /** Rollouts that a change has stopped or the file has paused, and steps whose votes are to be deleted. */
  #stopped: RolloutEntry[] = [];
  readonly #ended = new Set<string>();
  #sent = -Infinity;
  #troubled = -Infinity;

  constructor(
    private readonly engine: Engine,
    private readonly store: StoreLog,
    private readonly rollouts: Rollouts,
    private readonly counters: OpenCounters,
  ) {}

  get watches(): readonly Watch[] {
    const { snapshot } = this.engine;
    const { head } = this.store;
    if (snapshot !== this.#builtFor.snapshot || head !== this.#builtFor.head) {
      this.#builtFor = { snapshot, head };
      this.#rebuild();
    }
    return this.#watches;
  }

  async sendVotes(): Promise<void> {
    this.#sent = performance.now();
    await this.#buffer.send(this.counters);
  }

  async tick(): Promise<void> {
    const { watches } = this;
    for (const address of this.addresses.tick()) {
      for (const { votes } of watches) votes.noteAddress(address);
    }
    if (this.store.failure) return void (this.#troubled = performance.now());
    try {
      const isUrgent = watches.some(({ votes }) => votes.news === News.Failure);
      if (!isUrgent && performance.now() - this.#sent < SEND_EVERY_MS) return;
      const news = watches.map(({ votes }) => votes.news);
      for (const { votes } of watches) votes.news = News.None;
      await this.sendVotes();
      for (const [index, watch] of watches.entries()) await this.#look(watch, news[index]!);
      for (const entry of this.#stopped) await this.rollouts.noteStopped(entry);
      await this.#deleteOldVotes();
    } catch (error) {
      this.#troubled = performance.now();
      for (const watch of watches) watch.looked = -Infinity;
      throw error;
    }
  }

  async #look(watch: Watch, news: News): Promise<void> {
    const { entry } = watch;
    if (!this.watches.includes(watch) || this.#abstains(watch)) return;
    const [began, every] = [stepBegan(this.engine, entry), entry.every * 1000];
    const isDue = Date.now() >= began + every && performance.now() - this.#troubled > SETTLE_MS;
    // More often at the start of a step, when there is most to learn.
    const interval = Math.min(
      every / LOOKS_IN_A_STEP,
      LONGEST_BETWEEN_LOOKS_MS,
      watch.looked - began,
    );
    const isTime = isDue !== watch.wasDue || Math.abs(Date.now() - watch.looked) >= interval;
    if (!isTime && news < (isDue ? News.Visitor : News.Objection)) return;

    [watch.looked, watch.wasDue] = [Date.now(), isDue];
    const records = await readRecords(this.counters, entry, watch.settled);
    if (Date.now() - began > SETTLE_MS) watch.settled = records.slice(0, -1);
    const terms = termsOf(entry);
    const assessment = weigh(records, terms);
    watch.votes.learn(assessment);
    // One machine's fast clock must not hurry the whole fleet.
    const age = isDue ? ((await this.counters.now()) - began) / every : 0;
    const { visitors, mayMoveOn = false, state } = entry;
    const longAgo = Date.now() - LONG_WAIT * every;
    const progress = {
      age,
      visitors,
      mayMoveOn,
      hasNewVisitors: assessment.lastNewVisitor > longAgo,
      isLast: isLastStep(entry),
      isPaused: state === 'paused',
    };
    const decision = decide(assessment, progress, () => weigh(records, terms, longAgo));
    this.#reportOneAddress(assessment, decision);
    const isOld = decision.action === 'report a stall' && entry.stalled === entry.step;
    if (decision.action !== 'wait' && !isOld) await this.rollouts.act(entry, decision, assessment);
  }

  /** A process with another file and no visitors, like the idle side of a deploy, decides nothing. */
  #abstains({ entry, exposures }: Watch): boolean {
    const inFile = this.engine.flagInFile(entry.name)!;
    return !exposures.hasCounted && digestOf(inFile) !== entry.inFile;
  }

  #reportOneAddress({ isByVisitor, crowd }: Assessment, decision: Decision): void {
    if (!isByVisitor || (crowd < VISITORS_TO_REPORT && decision.action !== 'roll back')) return;
    const describe = (): string =>
      "Visitors all come from the same few addresses, so the monitor counts by visitor, and one client with many cookies could roll a flag back. Behind a proxy, write app.set('trust proxy', 1), with your number of proxies.";
    this.engine.events.reportOnce('PROXY_NOT_TRUSTED', undefined, describe, 'monitor');
  }

  /** Each process deletes after its own last write, so that no late vote is left behind. */
  async #deleteOldVotes(): Promise<void> {
    for (const group of this.#ended) {
      this.#buffer.discard(group);
      await this.counters.remove(group, [...ROW_NAMES, ...OLD_ROW_NAMES]);
      this.#ended.delete(group);
    }
  }

  #rebuild(): void {
    const { engine } = this;
    const entries: Draft[] = KINDS.flatMap((kind) => this.store.allLatest(kind));
    const stored = (entries as RolloutEntry[]).filter(isActive);
    const active = stored.map((entry) => asItStands(engine, entry)).filter(isActive);
    const earlier = this.#watches;
    this.#stopped = stored.filter((entry) => !active.includes(entry));
    this.#watches = active
      .filter(({ name }) => !whyNotHere(engine, name))
      .map((entry) => this.#watch(entry, earlier));
    const inUse = active.flatMap(stepsOf);
    for (const step of [...earlier.map(({ entry }) => entry), ...this.#stopped].flatMap(stepsOf)) {
      if (!inUse.includes(step)) this.#ended.add(groupOf(step)).add(groupOf(underSecondIds(step)));
    }
  }

  #watch(entry: RolloutEntry, earlier: readonly Watch[]): Watch {
    const { snapshot } = this.engine;
    const share = new Share(snapshot, snapshot.definitions.flags.get(entry.name)!, entry.audience);
    // It is random, and nothing shows it outside the store.
    const salt = stepsOf(entry)[0]!;
    const old = earlier.find(({ exposures }) => exposures.salt === salt);
    const exposures = Object.assign(old?.exposures ?? new Exposures(salt, share), { share });
    const step = { id: entry.step, salt, limit: share.limit, visitors: entry.visitors };
    const votes =
      old?.entry.step === entry.step ? old.votes : new VoteCollector(step, this.#buffer);
    const goals = new Goals(goalsOf(entry));
    return { entry, goals, exposures, votes, settled: [], looked: -Infinity, wasDue: false };
  }
}
