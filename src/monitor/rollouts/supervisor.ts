import { performance } from 'node:perf_hooks';
import type { Snapshot } from '../../evaluation/snapshot';
import type { Engine } from '../../features/engine';
import { goalsOf, isActive, saltOf, stepBegan } from '../../features/history/rollout-entry';
import { stepsOf, storedRollouts, withInterruption } from '../../features/history/rollout-entry';
import type { RolloutEntry } from '../../features/history/rollout-entry';
import type { StoreLog } from '../../stores/sync/store-log';
import { groupBy } from '../../support/group-by';
import { MemoryCounters } from '../counters/memory';
import type { OpenCounters } from '../counters/open';
import { decide } from '../evidence/decide';
import { weigh } from '../evidence/weigh';
import { goalTest, type GoalTest } from '../requests/goals';
import { Urgency, VoteCollector } from '../votes/collector';
import { Exposures } from '../votes/exposures';
import { groupOf, MOST_VOTES, ROW_NAMES, VOTE_KINDS } from '../votes/layout';
import { readRecords, type StepRecord, type Vote } from '../votes/records';
import { Share } from '../votes/share';
import type { DecisionWriter } from './decisions';
import { whyNotHere } from './rollouts';

const SEND_EVERY_MS = 750;
/** Votes are weighed even if this process has no new ones, since another may have died after voting. */
const LOOKS_IN_A_STEP = 20;
const LONGEST_BETWEEN_LOOKS_MS = 180_000;
/** After an outage or a step, every process has this long to send the votes that it has held. */
const SETTLE_MS = 5000;
/** A look at many votes puts off the next, so that a busy site costs the store little. */
const REST_MS_FOR_EACH_VOTE = { harm: 2, other: 20 };

/** One active rollout, as this process follows it. To "look" at it is to read its votes and weigh them. */
class Watch {
  readonly isGoal: GoalTest;
  readonly exposures: Exposures;
  /** The records of earlier steps, once no more votes will come for them. */
  settled: StepRecord[] = [];
  /** When the last look was, whether the step had then lasted long enough, and how many votes it had. */
  readonly lastLook = { time: -Infinity, wasDue: false, votes: 0 };

  constructor(
    snapshot: Snapshot,
    readonly entry: RolloutEntry,
    readonly votes: VoteCollector,
  ) {
    const share = new Share(snapshot, snapshot.definitions.flags.get(entry.name)!, entry.audience);
    this.isGoal = goalTest(goalsOf(entry));
    this.exposures = new Exposures(saltOf(entry), share);
  }
}

/** Follows the active rollouts for one process: sends its votes, and acts on everyone's. */
export class RolloutSupervisor {
  readonly #unsent = new MemoryCounters();
  #watches: Watch[] = [];
  #builtFor: { snapshot?: Snapshot; head?: string } = {};
  /** The rollouts that a change has stopped or the file has paused, until that is written down. */
  #interrupted: RolloutEntry[] = [];
  /** The groups of votes that are to be deleted. */
  readonly #ended = new Set<string>();
  #lastSent = -Infinity;
  #lastFailed = -Infinity;

  constructor(
    private readonly engine: Engine,
    private readonly store: StoreLog,
    private readonly decisions: DecisionWriter,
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
    this.#lastSent = performance.now();
    await this.#unsent.moveTo(this.counters);
  }

  async tick(): Promise<void> {
    const { watches } = this;
    if (this.store.failure) return void (this.#lastFailed = performance.now());
    try {
      const isUrgent = watches.some(({ votes }) => votes.urgency === Urgency.Harm);
      if (!isUrgent && performance.now() - this.#lastSent < SEND_EVERY_MS) return;
      await this.sendVotes();
      for (const watch of watches) await this.#look(watch);
      for (const { name } of this.#interrupted) await this.decisions.noteInterruption(name);
      await this.#deleteOldVotes();
    } catch (error) {
      this.#lastFailed = performance.now();
      for (const watch of watches) watch.lastLook.time = -Infinity;
      throw error;
    }
  }

  async #look(watch: Watch): Promise<void> {
    const { entry, votes, lastLook } = watch;
    if (!this.watches.includes(watch)) return;
    const [began, every] = [stepBegan(this.engine, entry), entry.every * 1000];
    const isDue = Date.now() >= began + every && performance.now() - this.#lastFailed > SETTLE_MS;
    // Looks come more often at the start of a step, when there is most to learn.
    const gap = Math.min(every / LOOKS_IN_A_STEP, LONGEST_BETWEEN_LOOKS_MS, lastLook.time - began);
    const hasNews = votes.urgency >= (isDue ? Urgency.Visitor : Urgency.Objection);
    const restForEach = REST_MS_FOR_EACH_VOTE[votes.urgency === Urgency.Harm ? 'harm' : 'other'];
    const waited = Math.abs(Date.now() - lastLook.time);
    const isEarly = waited < gap && !(hasNews && waited >= lastLook.votes * restForEach);
    if (isEarly && isDue === lastLook.wasDue) return;

    [lastLook.time, lastLook.wasDue, votes.urgency] = [Date.now(), isDue, Urgency.None];
    await this.sendVotes();
    const records = await readRecords(this.counters, entry, watch.settled);
    if (Date.now() - began > SETTLE_MS) watch.settled = records.slice(0, -1);
    const [record, assessment] = [records.at(-1)!, weigh(records, entry)];
    const full = VOTE_KINDS.filter((kind) => record[kind].size >= MOST_VOTES);
    lastLook.votes = VOTE_KINDS.reduce((sum, kind) => sum + record[kind].size, 0);
    votes.renew(assessment.visitors);
    // One machine's fast clock must not hurry the whole fleet.
    const age = isDue && full.length === 0 ? ((await this.counters.now()) - began) / every : 0;
    const decision = decide(entry, assessment, age);
    if (decision.action !== 'wait') return this.decisions.act(entry, decision, assessment);

    // A full row loses its older half, and what one client with many ids has put there.
    const { isProxied } = assessment.tally;
    const keyOf = (it: Vote): string => `${isProxied ? it.position : it.voter} ${it.place}`;
    for (const kind of full) {
      await this.counters.remove(groupOf(entry.step), [kind]);
      const kept = [...groupBy(record.votes[kind], keyOf).values()].slice(0, MOST_VOTES / 2);
      for (const [vote] of kept) votes.put(kind, vote!.field, vote!.time);
      if (kind === 'failure') votes.put('unseen', 'full', Date.now());
      await this.sendVotes();
      // On a busy site it is soon full again, so the step must be judged before that.
      if (isDue && entry.state === 'running') lastLook.time = -Infinity;
    }
  }

  /** Each process deletes after its own last write, so that no late vote is left behind. */
  async #deleteOldVotes(): Promise<void> {
    for (const group of this.#ended) {
      this.#unsent.remove(group, ROW_NAMES);
      await this.counters.remove(group, ROW_NAMES);
      this.#ended.delete(group);
    }
  }

  #rebuild(): void {
    const { engine } = this;
    const stored = storedRollouts(engine).filter(isActive);
    const active = stored.map((entry) => withInterruption(engine, entry)).filter(isActive);
    const earlier = this.#watches;
    const votesFor = (entry: RolloutEntry): VoteCollector =>
      earlier.find((watch) => watch.entry.step === entry.step)?.votes ??
      new VoteCollector(entry, this.#unsent);
    this.#interrupted = stored.filter((entry) => !active.includes(entry));
    this.#watches = active
      .filter(({ name }) => !whyNotHere(engine, name))
      .map((entry) => new Watch(engine.snapshot, entry, votesFor(entry)));
    const known = [...earlier.map(({ entry }) => entry), ...this.#interrupted].flatMap(stepsOf);
    const inUse = active.flatMap(stepsOf);
    for (const step of known) if (!inUse.includes(step)) this.#ended.add(groupOf(step));
  }
}
