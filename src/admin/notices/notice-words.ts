// What the team is told of a write. Each text must read well alone, so it names flag and environment.
import { CHANGE_KIND, type ChangeEntry } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import { isOffForAll } from '../../rules/audiences';
import type { RolloutEntry } from '../../features/history/rollout-entry';
import { flagInWords } from '../../rules/words/audience-words';
import type { Wording } from '../../rules/words/rule-words';
import type { Draft } from '../../stores/store';
import { batchOf, type Batch } from '../describe/batch';
import { sentencesOf } from '../describe/describe-change';
import { describeOverride, sidesOf, type OverrideChange } from '../describe/describe-override';
import { PROPOSAL_KIND, type ProposalEntry } from '../editing/proposals';
import type { AdminNotice } from '../options';

/** `path` is within the dashboard. */
export type WordedNotice = Omit<AdminNotice, 'url'> & { path: string };

const flagPath = (name: string): string => `/features/${encodeURIComponent(name)}`;

export class NoticeWords {
  constructor(
    private readonly engine: Engine,
    private readonly wording: Wording,
  ) {}

  /** One for each thing that a person did, however many entries it took. Each is worded only when it is called. */
  ofWrite(written: readonly Draft[]): (() => WordedNotice)[] {
    const proposals = written.filter(({ kind }) => kind === PROPOSAL_KIND) as ProposalEntry[];
    if (proposals.length > 0) return proposals.map((entry) => () => this.#ofProposal(entry));
    const changes = written.filter(({ kind }) => kind === CHANGE_KIND) as ChangeEntry[];
    const { engine } = this;
    let batch: Batch | undefined;
    return changes.map((change) => () => {
      batch ??= batchOf(
        engine,
        changes.map((each) => sidesOf(engine, each)),
      );
      return this.#ofChange(change, batch);
    });
  }

  ofStep({ name, state, percentage, reason, author }: RolloutEntry): WordedNotice {
    const rollout = `the guarded rollout of ${this.#flag(name)}`;
    const text =
      state === 'running'
        ? `The monitor widened ${rollout} to ${percentage}%.`
        : state === 'done'
          ? `The monitor finished ${rollout}. ${reason}`
          : `The monitor ${state.replace('-', ' ')} ${rollout} at ${percentage}%. ${reason}${this.#stillOn(name)}`;
    return { kind: 'rollout', name, author, comment: null, text, path: flagPath(name) };
  }

  #ofChange(change: ChangeEntry, batch: Batch): WordedNotice {
    const { name, author, comment } = change;
    const text = `${author ?? 'Someone'} changed ${this.#flag(name)}: ${this.#effects(change, batch)}`;
    return {
      kind: change.rollout ? 'rollout' : 'change',
      name,
      author,
      comment,
      text,
      path: flagPath(name),
    };
  }

  #ofProposal(entry: ProposalEntry): WordedNotice {
    const { flag: name, state, author, comment, reviewer = null, reason = null } = entry;
    const [flag, effects] = [this.#flag(name), this.#effects({ ...entry, name })];
    const reviews = `/reviews?key=${encodeURIComponent(name)}`;
    if (state === 'pending') {
      const text = `${author} proposed a change to ${flag}, which waits for review: ${effects}`;
      return { kind: 'proposal', name, author, comment, text, path: reviews };
    }
    const what = `the change to ${flag} that ${author ?? 'someone'} proposed`;
    const [text, path] =
      state === 'approved'
        ? [`approved ${what}, and it is live: ${effects}`, flagPath(name)]
        : [
            `${state === 'rejected' ? 'rejected' : 'withdrew'} ${what}, so nothing has changed. The proposal was: ${effects}`,
            `${reviews}&show=decided`,
          ];
    const decision = { author: reviewer, comment: reason };
    return { kind: 'decision', name, ...decision, text: `${reviewer ?? 'Someone'} ${text}`, path };
  }

  #flag(name: string): string {
    return `“${name}” in ${this.engine.environment}`;
  }

  /** As on the confirmation, since it has only just happened. */
  #effects(change: OverrideChange, batch?: Batch): string {
    const { engine, wording } = this;
    const description = describeOverride(engine, { ...change, decided: undefined }, wording, batch);
    return sentencesOf(description).join(' ');
  }

  /** A rollback takes away only what the rollout added. */
  #stillOn(name: string): string {
    const flag = this.engine.flags.get(name);
    if (!flag || isOffForAll(flag.rule)) return '';
    return ` The flag is still on for: ${flagInWords(flag, this.wording, 3).join('; ')}.`;
  }
}
