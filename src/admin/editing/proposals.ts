// A proposal is a store entry of its own kind, named by its id. Deciding it adds a later entry.
import { isDeepStrictEqual } from 'node:util';
import type { Engine } from '../../features/engine';
import type { Change, ChangeEntry, ChangeOptions } from '../../features/history/change';
import { hasChangedSince, versionFor } from '../../features/history/versions';
import { isKill } from '../../features/overrides/kills';
import { matchWithFile } from '../../features/overrides/matching-overrides';
import type { Draft, Entry } from '../../stores/store';
import { newId } from '../../stores/sync/latest-entries';
import { FeaturesError } from '../../support/errors';
import { quote } from '../../support/words';
import {
  draftsFor,
  type MonitorRuntime,
  type RolloutIntent,
  type PendingChange,
} from '../monitoring';

export const PROPOSAL_KIND = 'proposal';

export type Decision = 'approved' | 'rejected' | 'withdrawn';

export type ProposalEntry = Draft & {
  flag: string;
  state: 'pending' | Decision;
  /** The flag's version when this was proposed. 0.1 and 0.2 stored that as `version`. */
  basis?: string;
  version?: string;
  /** Who decided it, and why. */
  reviewer?: string | null;
  reason?: string | null;
  /** A reset that was proposed because the file agreed with the override. */
  whileMatching?: boolean;
} & Pick<ChangeEntry, 'before' | 'after' | 'base' | 'limit' | 'undoes' | 'comment' | 'created'> &
  RolloutIntent;

export type StoredProposal = ProposalEntry & Entry;

interface Proposal extends Omit<Change, 'revision' | 'approver' | 'rollout'>, RolloutIntent {
  state: ProposalEntry['state'];
  /** The flag has changed since, so this can't be approved. */
  outdated: boolean;
  decision?: { author: string | null; comment: string | null; created: string };
}

const hasFlagChanged = (engine: Engine, entry: ProposalEntry): boolean =>
  hasChangedSince(engine, { ...entry, name: entry.flag }, entry.basis ?? entry.version);

/** No change since holds up a kill. */
function isOutdated(engine: Engine, entry: ProposalEntry): boolean {
  const { flag, basis, after, whileMatching } = entry;
  if (whileMatching && matchWithFile(engine, flag) !== 'matches') return true;
  const kills = basis?.endsWith(':kill') && isKill(after, engine.filters) && engine.flags.has(flag);
  return !kills && hasFlagChanged(engine, entry);
}

export function presentProposal(engine: Engine, entry: StoredProposal): Proposal {
  const { name: id, flag: name, state, before, after, author, comment, created } = entry;
  const { rollout, keepsRollout, reviewer = null, reason = null, decided } = entry;
  const wish = { id, name, state, before, after, author, comment, created, rollout, keepsRollout };
  if (state === 'pending') return { ...wish, outdated: isOutdated(engine, entry) };
  const decision = { author: reviewer, comment: reason, created: new Date(decided).toISOString() };
  return { ...wish, outdated: false, decision };
}

/** Oldest first, by when each was made or decided. */
export function proposalsIn(engine: Engine): StoredProposal[] {
  const entries = (engine.store?.allLatest(PROPOSAL_KIND) ?? []) as StoredProposal[];
  return entries.sort((a, b) => a.decided - b.decided);
}

const forbidden = (message: string): Error => new FeaturesError('FORBIDDEN', message);

/** Without a name on each side, someone could approve their own proposal. */
function checkHasAuthor(author: string | null | undefined): void {
  if (author) return;
  const fix = 'Ask a developer to give adminRouter the "author" option.';
  throw forbidden(`Reviews need to know who you are, and you have no user id. ${fix}`);
}

/** The proposal of this very change by the same person, if it is waiting. */
export function waitingProposalOf(
  engine: Engine,
  change: PendingChange,
  all = proposalsIn(engine),
): StoredProposal | undefined {
  return all.find((entry) => {
    const { state, flag, author, comment, after, rollout } = entry;
    return (
      state === 'pending' &&
      flag === change.name &&
      JSON.stringify(rollout) === JSON.stringify(change.rollout) &&
      isDeepStrictEqual([author, comment, after], [change.author, change.comment, change.after]) &&
      !hasFlagChanged(engine, entry)
    );
  });
}

/** Holds checked changes back for an editor, leaving out those that are waiting already. */
export function newProposals(engine: Engine, changes: readonly PendingChange[]): ProposalEntry[] {
  const all = proposalsIn(engine);
  return changes
    .filter((change) => !waitingProposalOf(engine, change, all))
    .map((change) => {
      const { name: flag, before, after, base, limit, author, comment, created } = change;
      const { rollout, keepsRollout, undoes } = change;
      checkHasAuthor(author);
      const [id, basis] = [newId(), versionFor(engine, change)];
      const wish = { flag, before, after, base, limit, undoes, rollout, keepsRollout };
      const origin = { author, comment, created, basis };
      return { id, kind: PROPOSAL_KIND, name: id, state: 'pending', ...origin, ...wish };
    });
}

/** The entries that decide a proposal, its own last. One write takes all, so none applies twice. */
export function decisionDrafts(
  { engine, monitor }: { engine: Engine; monitor: MonitorRuntime | undefined },
  id: string,
  state: Decision,
  review: ChangeOptions,
): Draft[] {
  const { changes } = engine;
  const proposal = engine.store?.latest(PROPOSAL_KIND, id) as ProposalEntry | undefined;
  if (!proposal) throw new FeaturesError('UNKNOWN_PROPOSAL', `There is no proposal ${quote(id)}.`);
  const { flag, author, comment } = proposal;
  if (proposal.state !== 'pending')
    throw changes.conflict(flag, `That proposal has already been ${proposal.state}.`);
  // One from 0.1 may have no author, in an app that has none to give. It can still be rejected.
  if (author !== null || state === 'approved') checkHasAuthor(review.author);
  if (state === 'withdrawn' && author !== review.author)
    throw forbidden('Only the author of a proposal can withdraw it.');
  const [reviewer, reason] = [review.author ?? null, review.comment || null];
  const decided = { ...proposal, id: newId(), state, reviewer, reason };
  if (state !== 'approved') return [decided];

  if (author === reviewer)
    throw forbidden('Nobody approves their own proposal. Ask another editor.');
  if (isOutdated(engine, proposal)) {
    const message = `${quote(flag)} has changed since this was proposed. Reject it, and propose again if it is still wanted.`;
    throw changes.conflict(flag, message);
  }
  const options = { author: author ?? undefined, comment: comment ?? undefined };
  // A kill keeps whatever else has been changed meanwhile.
  const drafts = hasFlagChanged(engine, proposal)
    ? [changes.partialDraft(flag, 'disabled', options)]
    : draftsFor(engine, monitor, { ...proposal, name: flag }, options);
  const approved = drafts.map((draft) => ({ ...draft, approver: reviewer }));
  // The record of the file is renewed, since it may have been edited while the proposal waited.
  return [...approved, { ...decided, base: drafts[0]!.base }];
}
