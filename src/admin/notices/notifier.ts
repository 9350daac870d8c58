import type { Engine } from '../../features/engine';
import type { RolloutEntry } from '../../features/history/rollout-entry';
import type { Draft } from '../../stores/store';
import { FeaturesError, messageOf } from '../../support/errors';
import { timers, within } from '../../support/timers';
import type { Zone } from '../describe/zone';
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
  #dashboardUrl: string | undefined;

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
    if (this.#dashboardUrl && !isTrusted) return;
    this.#dashboardUrl = dashboardUrl;
    if (this.#monitor) this.#monitor.rollouts.dashboardUrl = dashboardUrl;
  }

  announce(written: readonly Draft[], dashboardUrl: string): void {
    this.#sendSoon(this.#words.ofWrite(written), dashboardUrl);
  }

  #announceStep(entry: RolloutEntry): void {
    const atStart = entry.dashboardUrl as string | undefined;
    const url = atStart ?? this.#dashboardUrl ?? this.#guessedUrl;
    this.#sendSoon([() => this.#words.ofStep(entry)], url);
  }

  get #guessedUrl(): string {
    const { siteUrl = '/' } = this.options;
    const origin = URL.canParse(siteUrl) ? new URL(siteUrl).origin : '';
    return origin + this.engine.basePath + USUAL_MOUNT_PATH;
  }

  /** After the response has left, since even the wording of a long list takes a while. */
  #sendSoon(notices: readonly (() => WordedNotice)[], dashboardUrl: string): void {
    for (const word of notices) timers.setImmediate(() => void this.#send(word, dashboardUrl));
  }

  async #send(word: () => WordedNotice, dashboardUrl: string): Promise<void> {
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
