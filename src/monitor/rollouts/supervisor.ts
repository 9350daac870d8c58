import { performance } from 'node:perf_hooks';
import type { Snapshot } from '../../evaluation/snapshot';
import type { Engine } from '../../features/engine';
import type { StoreLog } from '../../stores/sync/store-log';
import type { Draft } from '../../stores/store';
import { groupBy } from '../../support/group-by';
import { CounterBuffer } from '../counters/buffer';
import type { OpenCounters } from '../counters/open';
import { decide } from '../evidence/decide';
import { weigh } from '../evidence/weigh';
import { Goals } from '../requests/goals';
import { News, VoteCollector } from '../votes/collector';
import { Exposures } from '../votes/exposures';
import { groupOf, MOST_VOTES, ROW_NAMES, VOTE_KINDS } from '../votes/layout';
import { readRecords, type StepRecord, type Vote } from '../votes/records';
import { Share } from '../votes/share';
import {
  asItStands,
  goalsOf,
  isActive,
  KINDS,
  stepBegan,
} from '../../features/history/rollout-entry';
import { saltOf, stepsOf, type RolloutEntry } from '../../features/history/rollout-entry';
import { whyNotHere, type Rollouts } from './rollouts';

const SEND_EVERY_MS = 750;
/** With nothing new of our own, since time passes, and another process may have died after voting. */
const LOOKS_IN_A_STEP = 20;
const LONGEST_BETWEEN_LOOKS_MS = 180_000;
/** After an outage or a step, the time for every process to send the votes that it has held. */
const SETTLE_MS = 5000;
/** A look at many votes puts off the next that news brings, so that a busy site costs the store little. */
const REST_MS_FOR_EACH_VOTE = { harm: 2, other: 20 };

/** One active rollout, as this process follows it. */
export interface Watch {
  entry: RolloutEntry;
  goals: Goals;
  exposures: Exposures;
  votes: VoteCollector;
  /** The records of earlier steps, once no more votes will come for them. */
  settled: StepRecord[];
  /** When it was last weighed, whether its step had then lasted long enough, and its votes then. */
  looked: number;
  wasDue: boolean;
  size: number;
}

/** Follows the active rollouts for one process: sends its votes, and acts on everyone's. */
export class RolloutSupervisor {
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
    if (this.store.failure) return void (this.#troubled = performance.now());
    try {
      const isUrgent = watches.some(({ votes }) => votes.news === News.Harm);
      if (!isUrgent && performance.now() - this.#sent < SEND_EVERY_MS) return;
      await this.sendVotes();
      for (const watch of watches) await this.#look(watch);
      for (const entry of this.#stopped) await this.rollouts.noteStopped(entry);
      await this.#deleteOldVotes();
    } catch (error) {
      this.#troubled = performance.now();
      for (const watch of watches) watch.looked = -Infinity;
      throw error;
    }
  }

  async #look(watch: Watch): Promise<void> {
    const { entry, votes } = watch;
    if (!this.watches.includes(watch)) return;
    const [began, every] = [stepBegan(this.engine, entry), entry.every * 1000];
    const isDue = Date.now() >= began + every && performance.now() - this.#troubled > SETTLE_MS;
    // More often at the start of a step, when there is most to learn.
    const usual = Math.min(every / LOOKS_IN_A_STEP, LONGEST_BETWEEN_LOOKS_MS, watch.looked - began);
    const hasNews = votes.news >= (isDue ? News.Visitor : News.Objection);
    const rest = watch.size * REST_MS_FOR_EACH_VOTE[votes.news === News.Harm ? 'harm' : 'other'];
    const waited = Math.abs(Date.now() - watch.looked);
    if (isDue === watch.wasDue && waited < usual && !(hasNews && waited >= rest)) return;

    [watch.looked, watch.wasDue, votes.news] = [Date.now(), isDue, News.None];
    await this.sendVotes();
    const records = await readRecords(this.counters, entry, watch.settled);
    if (Date.now() - began > SETTLE_MS) watch.settled = records.slice(0, -1);
    const [record, assessment] = [records.at(-1)!, weigh(records, entry)];
    const full = VOTE_KINDS.filter((kind) => record[kind].size >= MOST_VOTES);
    watch.size = VOTE_KINDS.reduce((sum, kind) => sum + record[kind].size, 0);
    votes.renew(assessment.visitors);
    // One machine's fast clock must not hurry the whole fleet.
    const age = isDue && full.length === 0 ? ((await this.counters.now()) - began) / every : 0;
    const decision = decide(entry, assessment, age);
    if (decision.action !== 'wait') return this.rollouts.act(entry, decision, assessment);

    // A full row loses its older half, and what one client with many ids has put there.
    const { isByVisitor } = assessment.ballot;
    const keyOf = (it: Vote): string => `${isByVisitor ? it.position : it.voter} ${it.place}`;
    for (const kind of full) {
      await this.counters.remove(groupOf(entry.step), [kind]);
      const kept = [...groupBy(record.votes[kind], keyOf).values()].slice(0, MOST_VOTES / 2);
      for (const [vote] of kept) votes.put(kind, vote!.field, vote!.time);
      if (kind === 'failure') votes.put('unseen', 'full', Date.now());
      await this.sendVotes();
      // On a busy site it is soon full again, so the step must be judged before that.
      if (isDue && entry.state === 'running') watch.looked = -Infinity;
    }
  }

  /** Each process deletes after its own last write, so that no late vote is left behind. */
  async #deleteOldVotes(): Promise<void> {
    for (const group of this.#ended) {
      this.#buffer.discard(group);
      await this.counters.remove(group, ROW_NAMES);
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
      if (!inUse.includes(step)) this.#ended.add(groupOf(step));
    }
  }

  #watch(entry: RolloutEntry, earlier: readonly Watch[]): Watch {
    const { snapshot } = this.engine;
    const share = new Share(snapshot, snapshot.definitions.flags.get(entry.name)!, entry.audience);
    const old = earlier.find((watch) => watch.entry.step === entry.step);
    const votes = old?.votes ?? new VoteCollector(entry, this.#buffer);
    const [goals, exposures] = [new Goals(goalsOf(entry)), new Exposures(saltOf(entry), share)];
    return {
      entry,
      goals,
      exposures,
      votes,
      settled: [],
      looked: -Infinity,
      wasDue: false,
      size: 0,
    };
  }
}
