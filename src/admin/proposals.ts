// A proposal is a store entry of its own kind, named by its id. Deciding it adds a later entry.
import {
  toChange,
  type Change,
  type ChangeEntry,
  type ChangeOptions,
  type RuleInput,
} from '../features/change';
import type { Engine } from '../features/engine';
import type { LiveFlags } from '../features/live-flags';
import { newId } from '../stores/ledger';
import type { Draft, Entry } from '../stores/store';
import { FeaturesError } from '../support/errors';
import { quote } from '../support/words';

const KIND = 'proposal';

export type ProposalEntry = Draft & {
  flag: string;
  state: 'pending' | 'approved' | 'rejected';
  /** The flag's version when this was proposed. */
  version: string | undefined;
  reviewer?: string | null;
} & Pick<Change, 'before' | 'after' | 'comment' | 'created'>;

export interface Proposal extends Omit<Change, 'revision' | 'approver'> {
  state: ProposalEntry['state'];
  /** The flag has changed since, so this can't be approved. */
  outdated: boolean;
}

export function presentProposal(live: LiveFlags, entry: ProposalEntry): Proposal {
  const { name: id, flag: name, state, before, after, author, comment, created } = entry;
  const outdated = state === 'pending' && entry.version !== live.versionOf(name);
  return { id, name, state, before, after, author, comment, created, outdated };
}

/** Oldest first. */
export function pendingProposals(live: LiveFlags): ProposalEntry[] {
  const entries = (live.replica?.copy.entries ?? []) as (Entry & ProposalEntry)[];
  return entries
    .filter(({ kind, state }) => kind === KIND && state === 'pending')
    .sort((a, b) => a.decided - b.decided);
}

/** A change that has passed its checks, held back for an editor. */
export function proposalFor(live: LiveFlags, change: ChangeEntry): ProposalEntry {
  const { name: flag, before, after, author, comment, created } = change;
  const id = newId();
  const version = live.versionOf(flag);
  return {
    id,
    kind: KIND,
    name: id,
    state: 'pending',
    flag,
    version,
    before,
    after,
    author,
    comment,
    created,
  };
}

export async function propose(
  { live, changes }: Engine,
  name: string,
  after: RuleInput | null,
  options: ChangeOptions,
): Promise<Proposal> {
  const [entry] = await changes.write(options, () => [
    proposalFor(live, changes.draft(name, after, options)),
  ]);
  return presentProposal(live, entry!);
}

/** The change and the proposal's closing are one write, so it can't be applied twice. */
export async function approveProposal(
  { live, changes }: Engine,
  id: string,
  reviewer: string | undefined,
): Promise<Change> {
  const [change] = await changes.write({ author: reviewer }, (): Draft[] => {
    const proposal = pending(live, id);
    const { flag, after, author, comment } = proposal;
    if (author !== null && author === reviewer) {
      throw new FeaturesError(
        'FORBIDDEN',
        'Nobody approves their own proposal. Ask another editor.',
      );
    }
    if (proposal.version !== live.versionOf(flag)) {
      const message = `${quote(flag)} has changed since this was proposed. Reject it, and propose again if it is still wanted.`;
      throw new FeaturesError('CONFLICT', message, { flag });
    }
    const draft = changes.draft(flag, after, {
      author: author ?? undefined,
      comment: comment ?? undefined,
    });
    return [{ ...draft, approver: reviewer ?? null }, closed(proposal, 'approved', reviewer)];
  });
  return toChange(change!);
}

export async function rejectProposal(
  { live, changes }: Engine,
  id: string,
  reviewer: string | undefined,
): Promise<Proposal> {
  const [entry] = await changes.write({ author: reviewer }, () => [
    closed(pending(live, id), 'rejected', reviewer),
  ]);
  return presentProposal(live, entry!);
}

function pending(live: LiveFlags, id: string): ProposalEntry {
  const proposal = live.replica?.latest(KIND, id) as ProposalEntry | undefined;
  if (!proposal) throw new FeaturesError('UNKNOWN_PROPOSAL', `There is no proposal ${quote(id)}.`);
  if (proposal.state === 'pending') return proposal;
  throw new FeaturesError('CONFLICT', `That proposal has already been ${proposal.state}.`);
}

function closed(
  proposal: ProposalEntry,
  state: ProposalEntry['state'],
  reviewer: string | undefined,
): ProposalEntry {
  return { ...proposal, id: newId(), state, reviewer: reviewer ?? null };
}
