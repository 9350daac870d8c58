import type { Engine } from '../../features/engine';
import { CHANGE_KIND, type ChangeEntry } from '../../features/history/change';
import type { RolloutEntry } from '../../features/history/rollout-entry';
import type { Draft } from '../../stores/store';
import { FeaturesError, messageOf } from '../../support/errors';
import { nextTurn, within } from '../../support/timers';
import type { Zone } from '../describe/zone';
import { PROPOSAL_KIND, type ProposalEntry } from '../editing/proposals';
import { runtimeOf, type MonitorRuntime } from '../monitoring';
import type { AdminRouterOptions } from '../options';
import { NoticeWords, type WordedNotice } from './notice-words';

const PATIENCE_SECONDS = 10;
/** Express does not tell a router where it is mounted until a request comes. */
const USUAL_MOUNT_PATH = '/admin';

/** Calls `notify`, in such a way that nothing it does can hold up or undo a change. */
export class Notifier {
  readonly #words: NoticeWords;
  readonly #monitor: MonitorRuntime | undefined;
  #last = Promise.resolve();

  constructor(
    private readonly engine: Engine,
    private readonly options: AdminRouterOptions,
    zone: Zone,
  ) {
    this.#words = new NoticeWords(engine, {
      filters: engine.filters,
      time: (text) => zone.formatTyped(text),
      // A chat has readers of every role.
      hidesVariables: true,
    });
    this.#monitor = runtimeOf(options.monitor);
    this.#monitor?.rollouts.stepListeners.push((entry) => this.#announceStep(entry));
  }

  /** Remembers the address for the monitor's steps, which have no request to take it from. */
  noteVisit(dashboardUrl: string, { isTrusted }: { isTrusted: boolean }): void {
    const rollouts = this.#monitor?.rollouts;
    if (rollouts && (isTrusted || !rollouts.dashboardUrl)) rollouts.dashboardUrl = dashboardUrl;
  }

  /** Sends one notice for each thing that a person did, however many entries it took. */
  announce(written: readonly Draft[], dashboardUrl: string): void {
    const proposals = written.filter(({ kind }) => kind === PROPOSAL_KIND) as ProposalEntry[];
    for (const entry of proposals) this.#queue(() => this.#words.ofProposal(entry), dashboardUrl);
    if (proposals.length > 0) return;
    for (const entry of written.filter(({ kind }) => kind === CHANGE_KIND) as ChangeEntry[])
      this.#queue(() => this.#words.ofChange(entry), dashboardUrl);
  }

  #announceStep(entry: RolloutEntry): void {
    const { siteUrl = '/' } = this.options;
    const origin = URL.canParse(siteUrl) ? new URL(siteUrl).origin : '';
    const guessed = origin + this.engine.basePath + USUAL_MOUNT_PATH;
    const known =
      (entry.dashboardUrl as string | undefined) ?? this.#monitor!.rollouts.dashboardUrl;
    this.#queue(() => this.#words.ofStep(entry), known ?? guessed);
  }

  /** One at a time, since chat services refuse a burst. */
  #queue(word: () => WordedNotice, dashboardUrl: string): void {
    this.#last = this.#last.then(() => this.#send(word, dashboardUrl));
  }

  async #send(word: () => WordedNotice, dashboardUrl: string): Promise<void> {
    // The response leaves first, since even the wording of a long list takes a while.
    await nextTurn();
    let flag: string | undefined;
    try {
      const { path, ...notice } = word();
      flag = notice.name;
      const sent = Promise.resolve(this.options.notify!({ ...notice, url: dashboardUrl + path }));
      if (!(await within(PATIENCE_SECONDS * 1000, sent)))
        throw new Error(`it has not finished in ${PATIENCE_SECONDS} seconds.`);
    } catch (cause) {
      const message = `The "notify" callback failed, and the change stands: ${messageOf(cause)}`;
      const problem = new FeaturesError('CALLBACK_FAILED', message, { flag, cause });
      this.engine.events.report(problem, message);
    }
  }
}
