// A proposal is a store entry of its own kind, named by its id. Deciding it adds a later entry.
import { isDeepStrictEqual } from 'node:util';
import { toChange, type Change, type ChangeOptions } from '../../features/history/change';
import type { ChangeEntry } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import { standingOf } from '../../features/overrides/matching-overrides';
import { isKill } from '../../features/overrides/kills';
import { newId } from '../../stores/sync/latest-entries';
import type { Draft, Entry } from '../../stores/store';
import { FeaturesError } from '../../support/errors';
import { quote } from '../../support/words';
import { draftsFor, type MonitorRuntime, type RolloutIntent, type Wanted } from '../monitoring';
import { hasChangedSince, versionFor } from '../../features/history/versions';

export const PROPOSAL_KIND = 'proposal';

export type ProposalEntry = Draft & {
  flag: string;
  state: 'pending' | 'approved' | 'rejected' | 'withdrawn';
  /** The flag's version when this was proposed. 0.1 and 0.2 stored that as `version`. */
  basis?: string;
  version?: string;
  /** Who decided it, and why. */
  reviewer?: string | null;
  reason?: string | null;
  /** A reset that was proposed because the file agreed with the override. */
  whileMatching?: boolean;
} & Pick<ChangeEntry, 'before' | 'after' | 'base' | 'limit' | 'comment' | 'created'> &
  // An older release passes over what it does not know of this, and would only store `after`.
  RolloutIntent;

export interface Proposal extends Omit<Change, 'revision' | 'approver' | 'rollout'>, RolloutIntent {
  state: ProposalEntry['state'];
  /** The flag has changed since, so this can't be approved. */
  outdated: boolean;
  decision?: { author: string | null; comment: string | null; created: string };
}

/** The request that writes. */
interface Writer {
  engine: Engine;
  monitor: MonitorRuntime | undefined;
  announce(written: readonly Draft[]): void;
}

type Stored = ProposalEntry & Entry;

const isStale = (engine: Engine, entry: ProposalEntry): boolean =>
  hasChangedSince(engine, { ...entry, name: entry.flag }, entry.basis ?? entry.version);

const asksForKill = (engine: Engine, { basis, after }: ProposalEntry): boolean =>
  !!basis?.endsWith(':kill') && isKill(after, engine.filters);

/** No change since holds up a kill. */
function isOutdated(engine: Engine, entry: ProposalEntry): boolean {
  if (entry.whileMatching && standingOf(engine, entry.flag) !== 'matches') return true;
  return isStale(engine, entry) && !(asksForKill(engine, entry) && engine.flags.has(entry.flag));
}

export function presentProposal(engine: Engine, entry: Stored): Proposal {
  const { name: id, flag: name, state, before, after, author, comment, created } = entry;
  const outdated = state === 'pending' && isOutdated(engine, entry);
  const proposal = {
    id,
    name,
    state,
    before,
    after,
    author,
    comment,
    created,
    outdated,
    rollout: entry.rollout,
    keepsRollout: entry.keepsRollout,
  };
  if (state === 'pending') return proposal;
  const { reviewer = null, reason = null, decided } = entry;
  const decision = { author: reviewer, comment: reason, created: new Date(decided).toISOString() };
  return { ...proposal, decision };
}

/** Oldest first, by when each was made or decided. */
export function proposalsIn(engine: Engine): Stored[] {
  const entries = (engine.store?.allLatest(PROPOSAL_KIND) ?? []) as Stored[];
  return entries.sort((a, b) => a.decided - b.decided);
}

/** Without a name on each side, someone could approve their own proposal. */
function checkHasAuthor(author: string | null | undefined): void {
  if (author) return;
  const fix = 'Ask a developer to give adminRouter the "author" option.';
  throw new FeaturesError(
    'FORBIDDEN',
    `Reviews need to know who you are, and you have no user id. ${fix}`,
  );
}

/** The same change, from the same person, that is already waiting. */
function twinOf(engine: Engine, change: Wanted, all = proposalsIn(engine)): Stored | undefined {
  return all.find((entry) => {
    const { state, flag, author, comment, after, rollout } = entry;
    return (
      state === 'pending' &&
      flag === change.name &&
      JSON.stringify(rollout) === JSON.stringify(change.rollout) &&
      isDeepStrictEqual([author, comment, after], [change.author, change.comment, change.after]) &&
      !isStale(engine, entry)
    );
  });
}

/** Holds checked changes back for an editor, leaving out those that are waiting already. */
export function newProposals(engine: Engine, changes: readonly Wanted[]): ProposalEntry[] {
  const all = proposalsIn(engine);
  return changes
    .filter((change) => !twinOf(engine, change, all))
    .map((change) => {
      const { name: flag, before, after, base, author, comment, created } = change;
      checkHasAuthor(author);
      const [id, basis] = [newId(), versionFor(engine, change)];
      const wish = { flag, basis, before, after, base, author, comment, created };
      const intent = {
        rollout: change.rollout,
        keepsRollout: change.keepsRollout,
        limit: change.limit,
      };
      return { id, kind: PROPOSAL_KIND, name: id, state: 'pending', ...wish, ...intent };
    });
}

export async function propose(
  writer: Writer,
  options: ChangeOptions,
  wanted: () => Wanted,
): Promise<Proposal> {
  const { engine } = writer;
  let twin: Stored | undefined;
  const written = await engine.changes.write(options, () => {
    const draft = wanted();
    twin = twinOf(engine, draft);
    return newProposals(engine, [draft]);
  });
  writer.announce(written);
  return presentProposal(engine, written[0] ?? twin!);
}

/** The change and the proposal's closing are one write, so it can't be applied twice. */
export async function approveProposal(
  writer: Writer,
  id: string,
  review: ChangeOptions,
): Promise<Change | Proposal> {
  const { engine, monitor } = writer;
  const { changes } = engine;
  const written = await changes.write(review, (): Draft[] => {
    const proposal = pending(engine, id);
    const { flag, author, comment } = proposal;
    checkHasAuthor(review.author);
    if (author === review.author) {
      throw new FeaturesError(
        'FORBIDDEN',
        'Nobody approves their own proposal. Ask another editor.',
      );
    }
    if (isOutdated(engine, proposal)) {
      const message = `${quote(flag)} has changed since this was proposed. Reject it, and propose again if it is still wanted.`;
      throw changes.conflict(flag, message);
    }
    const options = { author: author ?? undefined, comment: comment ?? undefined };
    // A kill keeps whatever else has been changed meanwhile.
    const drafts = isStale(engine, proposal)
      ? [changes.partialDraft(flag, 'disabled', options)]
      : draftsFor(engine, monitor, { ...proposal, name: flag }, options);
    const approved = drafts.map((draft) => ({ ...draft, approver: review.author }));
    // The file may have been edited while the proposal waited.
    const base = drafts[0]!.base as ChangeEntry['base'];
    return [...approved, closed({ ...proposal, base }, 'approved', review)];
  });
  writer.announce(written);
  const approved = written.at(-1) as Stored;
  if (approved.rollout) monitor!.rollouts.announce(written);
  const leavesFlag = approved.rollout && approved.rollout.action !== 'start';
  return leavesFlag ? presentProposal(engine, approved) : toChange(written[0]!);
}

export async function closeProposal(
  writer: Writer,
  id: string,
  state: 'rejected' | 'withdrawn',
  review: ChangeOptions,
): Promise<Proposal> {
  const { engine } = writer;
  const written = await engine.changes.write(review, () => {
    const proposal = pending(engine, id);
    // One from 0.1 may have no author, in an app that has none to give.
    if (proposal.author !== null) checkHasAuthor(review.author);
    if (state === 'withdrawn' && proposal.author !== review.author) {
      throw new FeaturesError('FORBIDDEN', 'Only the author of a proposal can withdraw it.');
    }
    return [closed(proposal, state, review)];
  });
  writer.announce(written);
  return presentProposal(engine, written[0]!);
}

function pending(engine: Engine, id: string): ProposalEntry {
  const proposal = engine.store?.latest(PROPOSAL_KIND, id) as ProposalEntry | undefined;
  if (!proposal) throw new FeaturesError('UNKNOWN_PROPOSAL', `There is no proposal ${quote(id)}.`);
  if (proposal.state === 'pending') return proposal;
  throw engine.changes.conflict(proposal.flag, `That proposal has already been ${proposal.state}.`);
}

function closed(
  proposal: ProposalEntry,
  state: ProposalEntry['state'],
  { author, comment }: ChangeOptions,
): ProposalEntry {
  return { ...proposal, id: newId(), state, reviewer: author ?? null, reason: comment || null };
}
