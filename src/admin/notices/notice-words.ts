// What the team is told of a write. Each text must read well alone, so it names flag and environment.
import type { Engine } from '../../features/engine';
import type { ChangeEntry } from '../../features/history/change';
import type { RolloutEntry } from '../../features/history/rollout-entry';
import { isOffForAll } from '../../rules/audiences';
import { flagInWords } from '../../rules/words/audience-words';
import type { Wording } from '../../rules/words/rule-words';
import { sentencesOf } from '../describe/describe-change';
import { describeOverride, type OverrideChange } from '../describe/describe-override';
import type { ProposalEntry } from '../editing/proposals';
import type { AdminNotice } from '../options';

/** `path` is within the dashboard. */
export type WordedNotice = Omit<AdminNotice, 'url'> & { path: string };

const flagPath = (name: string): string => `/features/${encodeURIComponent(name)}`;

export class NoticeWords {
  constructor(
    private readonly engine: Engine,
    private readonly wording: Wording,
  ) {}

  ofStep({ name, state, percentage, reason, author }: RolloutEntry): WordedNotice {
    const rollout = `the guarded rollout of ${this.#flag(name)}`;
    let deed = `${state.replace('-', ' ')} ${rollout} at ${percentage}%. ${reason}${this.#stillOn(name)}`;
    if (state === 'running') deed = `widened ${rollout} to ${percentage}%.`;
    if (state === 'done') deed = `finished ${rollout}. ${reason}`;
    const text = `The monitor ${deed}`;
    return { kind: 'rollout', name, author, comment: null, text, path: flagPath(name) };
  }

  ofChange(change: ChangeEntry): WordedNotice {
    const { name, author, comment } = change;
    const kind = change.rollout ? 'rollout' : 'change';
    const text = `${author ?? 'Someone'} changed ${this.#flag(name)}: ${this.#effects(change)}`;
    return { kind, name, author, comment, text, path: flagPath(name) };
  }

  ofProposal(entry: ProposalEntry): WordedNotice {
    const { flag: name, state, author, comment, reviewer = null, reason = null } = entry;
    const [flag, effects] = [this.#flag(name), this.#effects({ ...entry, name })];
    const reviews = `/reviews?key=${encodeURIComponent(name)}`;
    if (state === 'pending') {
      const text = `${author} proposed a change to ${flag}, which waits for review: ${effects}`;
      return { kind: 'proposal', name, author, comment, text, path: reviews };
    }
    const isLive = state === 'approved';
    const verb = state === 'withdrawn' ? 'withdrew' : state;
    const result = isLive ? 'and it is live' : 'so nothing has changed. The proposal was';
    const text = `${reviewer ?? 'Someone'} ${verb} the change to ${flag} that ${author ?? 'someone'} proposed, ${result}: ${effects}`;
    const path = isLive ? flagPath(name) : `${reviews}&show=decided`;
    return { kind: 'decision', name, author: reviewer, comment: reason, text, path };
  }

  #flag(name: string): string {
    return `“${name}” in ${this.engine.environment}`;
  }

  /** As on the confirmation, since it has only just happened. */
  #effects(change: OverrideChange): string {
    const recent = { ...change, decided: undefined };
    return sentencesOf(describeOverride(this.engine, recent, this.wording)).join(' ');
  }

  /** A rollback takes away only what the rollout added. */
  #stillOn(name: string): string {
    const flag = this.engine.flags.get(name);
    if (!flag || isOffForAll(flag.rule)) return '';
    return ` The flag is still on for: ${flagInWords(flag, this.wording, 3).join('; ')}.`;
  }
}
