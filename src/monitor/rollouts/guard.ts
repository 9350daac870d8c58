import { performance } from 'node:perf_hooks';
import type { Request } from 'express';
import type { LazyFeatureSet } from '../../evaluation/feature-set';
import type { Snapshot } from '../../evaluation/snapshot';
import type { Engine } from '../../features/engine';
import type { Replica } from '../../stores/replica';
import type { StoreTallies } from '../tallies/open';
import { Outbox } from '../tallies/outbox';
import { RecentAddresses } from './addresses';
import { Ballot, sheetOf, type Ending } from './ballot';
import { isActive, type RolloutEntry } from './entry';
import { decide, isHarm, ROW_NAMES, type Findings } from './evidence';
import type { Rollouts } from './rollouts';
import { Share } from './share';

const SEND_EVERY_MS = 750;
/** With no new vote of our own, and no step due. Another process may have died after voting. */
const LOOK_EVERY_MS = 5000;
/** After an outage, the time for every process to send the votes that it has held. */
const SETTLE_MS = 5000;
/** Before then, few addresses may just mean few visitors. */
const VISITORS_TO_REPORT = 20;

interface Watch {
  entry: RolloutEntry;
  ballot: Ballot;
  share: Share;
  looked: number;
}

/** Watches the active rollouts for one process: collects its votes, and acts on everyone's. */
export class Guard {
  readonly #votes = new Outbox();
  readonly #addresses = new RecentAddresses();
  #watches: Watch[] = [];
  #builtFor: { snapshot?: Snapshot; head?: string } = {};
  /** Rollouts that another change has stopped, and steps whose votes are to be deleted. */
  #stopped: RolloutEntry[] = [];
  readonly #ended = new Set<string>();
  #sent = 0;
  #troubled = -Infinity;

  constructor(
    private readonly engine: Engine,
    private readonly replica: Replica,
    private readonly rollouts: Rollouts,
    private readonly tallies: StoreTallies,
  ) {}

  /** Hears of every request, and says whether any rollout needs to know how it ended. */
  wantsRequests(req: Request): boolean {
    this.#addresses.note(req);
    return this.#current().length > 0;
  }

  observe(req: Request, ending: Ending, set: LazyFeatureSet, first?: LazyFeatureSet): void {
    for (const { share, ballot } of this.#watches) {
      const voter =
        share.voterIn(set, req) ?? (first !== set && first && share.voterIn(first, req));
      if (voter) ballot.observe(voter, ending);
    }
  }

  async sendVotes(): Promise<void> {
    this.#sent = performance.now();
    if (!this.replica.failure) await this.#votes.send(this.tallies);
  }

  async tick(): Promise<void> {
    const watches = this.#current();
    for (const address of this.#addresses.tick()) {
      for (const { ballot } of watches) ballot.noteAddress(address);
    }
    if (this.replica.failure) return void (this.#troubled = performance.now());
    try {
      const news = watches.filter(({ ballot }) => ballot.hasNews);
      for (const { ballot } of news) ballot.hasNews = false;
      if (news.length > 0 || performance.now() - this.#sent >= SEND_EVERY_MS)
        await this.sendVotes();
      for (const watch of watches) await this.#look(watch, news.includes(watch));
      for (const entry of this.#stopped) await this.rollouts.noteStopped(entry);
      await this.#deleteOldVotes();
    } catch (error) {
      this.#troubled = performance.now();
      for (const watch of watches) watch.looked = -Infinity;
      throw error;
    }
  }

  async #look(watch: Watch, hasNews: boolean): Promise<void> {
    const { entry } = watch;
    if (this.rollouts.latest(entry.name) !== entry) return;
    const due = this.rollouts.stepBegan(entry) + entry.every * 1000;
    const isPaused = entry.state === 'paused';
    const seemsDue =
      !isPaused && Date.now() >= due && performance.now() - this.#troubled > SETTLE_MS;
    const sinceLook = performance.now() - watch.looked;
    if (!hasNews && sinceLook < (seemsDue ? SEND_EVERY_MS : LOOK_EVERY_MS)) return;

    watch.looked = performance.now();
    const findings = await this.rollouts.findings(entry);
    watch.ballot.noteVisitors(findings.visitors);
    this.#reportOneAddress(findings);
    // One machine's fast clock must not hurry the whole fleet.
    const isDue = seemsDue && (await this.tallies.now()) >= due;
    const decision = decide(findings, { ...entry, isDue, isPaused });
    if (decision !== 'wait') await this.rollouts.act(entry, decision, findings);
  }

  #reportOneAddress({ isByVisitor, visitors, failed }: Findings): void {
    if (!isByVisitor || (visitors < VISITORS_TO_REPORT && !isHarm(failed))) return;
    const describe = (): string =>
      "Visitors all come from the same few addresses, so the monitor counts by visitor, and one client with many cookies could roll a flag back. Behind a proxy, write app.set('trust proxy', 1), with your number of proxies.";
    this.engine.events.reportOnce('PROXY_NOT_TRUSTED', undefined, describe, 'monitor');
  }

  /** Each process deletes after its own last write, so that no late vote is left behind. */
  async #deleteOldVotes(): Promise<void> {
    for (const sheet of this.#ended) {
      this.#votes.discard(sheet);
      await this.tallies.remove(sheet, ROW_NAMES);
      this.#ended.delete(sheet);
    }
  }

  #current(): Watch[] {
    const { snapshot } = this.engine;
    const { head } = this.replica;
    if (snapshot === this.#builtFor.snapshot && head === this.#builtFor.head) return this.#watches;
    this.#builtFor = { snapshot, head };
    const earlier = this.#watches;
    const active = this.rollouts.stored.filter(isActive);
    this.#stopped = active.filter((entry) => this.rollouts.latest(entry.name) !== entry);
    this.#watches = active.flatMap((entry) => {
      // In a rolling deploy, this process may not know the flag, or a filter that it needs.
      const flag = snapshot.definitions.flags.get(entry.name);
      if (!flag || flag.broken || flag.forced || this.#stopped.includes(entry)) return [];
      const old = earlier.find((watch) => watch.entry.name === entry.name);
      const ballot =
        old?.entry.step === entry.step
          ? old.ballot
          : new Ballot(entry.step, entry.visitors, this.#votes, old?.ballot);
      return { entry, ballot, share: new Share(snapshot, flag, entry.audience), looked: -Infinity };
    });
    for (const { step } of [...earlier.map(({ entry }) => entry), ...this.#stopped]) {
      const isOver = !active.some((entry) => entry.step === step && !this.#stopped.includes(entry));
      if (isOver) this.#ended.add(sheetOf(step));
    }
    return this.#watches;
  }
}
