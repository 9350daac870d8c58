import { CHANGE_KIND, keyOf, type Draft } from '../store';
import { mayHaveWorked, type TimedConnection } from '../timed-connection';
import { identitiesIn, identityDraft } from './identity';
import { ownerDraft, ownerIn } from './owner';
import type { Reconciler } from './reconciler';

export interface Opener {
  /** The command leaves no trace in a store unless it makes a change. */
  isCommand: boolean;
  /** An app's environment, if it has named one. */
  environment: string | undefined;
}

/**
 * Writes the entries that nobody asks for: a store's identity, its owner, and notes of edits to the
 * config file. A store works without them, so a failure, as with a read-only role, is no problem.
 */
export class Bookkeeper {
  /** What the store last refused, so that we do not offer it again at every check. */
  #refused: string | undefined;

  constructor(
    private readonly store: TimedConnection,
    private readonly reconciler: Reconciler,
    private readonly opener: Opener,
  ) {}

  /** Returns `false` if another writer got in first. */
  async write(notes: readonly Draft[], isBeforeChange: boolean): Promise<boolean> {
    const { isCommand, environment } = this.opener;
    const { entries, latest } = this.reconciler;
    const drafts = [...notes];
    if (environment && !ownerIn(entries) && !entries.some(({ kind }) => kind === CHANGE_KIND))
      drafts.push(ownerDraft(environment));
    const needsIdentity = isCommand
      ? isBeforeChange && latest.head === ''
      : !identitiesIn(entries).some(({ address }) => address);
    const offer = [latest.head, ...drafts.map(keyOf)].join();
    if ((drafts.length === 0 && !needsIdentity) || offer === this.#refused) return true;
    try {
      const now = await this.store.now();
      const address = isCommand ? undefined : this.store.label;
      if (needsIdentity) drafts.unshift(identityDraft(entries, now, address));
      return await this.reconciler.append(drafts.map((draft) => latest.dated(draft, now)));
    } catch (error) {
      if (!mayHaveWorked(error)) this.#refused = offer;
      return true;
    }
  }
}
