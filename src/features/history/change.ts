import type { Audience } from '../../rules/audiences';
import type { Draft } from '../../stores/store';

export { CHANGE_KIND } from '../../stores/store';

/** What a flag's entry in the config file can be: a filter's name, a mapping or a list. */
export type RuleInput = string | boolean | Readonly<Record<string, unknown>> | readonly RuleInput[];

/** An entry in a flag's history. */
export interface Change {
  id: string;
  name: string;
  /** How many changes the flag has had, this one included. */
  revision: number;
  /** The override before and after, as it was given. `null` means that the file decides. */
  before: RuleInput | null;
  after: RuleInput | null;
  author: string | null;
  comment: string | null;
  /** An ISO 8601 time. */
  created: string;
  /** Who approved it, if it went through review. */
  approver?: string | null;
  /** What it did to the flag's guarded rollout, if it was an order to one. */
  rollout?: { action: 'start' | 'pause' | 'resume' | 'stop' };
}

/** What a config file says of who has a flag. */
export interface Fingerprint {
  /** Of the rule and `except` as written, by environment. The empty name stands for all others. */
  readonly digests: Readonly<Record<string, string>>;
  /** Digests of the variables that they read and that were set, in this environment. */
  readonly variables: Readonly<Record<string, string>>;
  readonly environment: string;
}

/** Older releases write only some of the added fields. */
export type ChangeEntry = Draft &
  Readonly<Change> & {
    /** The same for every change from one that sets the flag's rule until the next that does. */
    readonly ruleId?: string;
    /** The file when the rule was set. The command's file may not be the live one, so it gives none. */
    readonly fingerprint?: Fingerprint;
    /** If an edit to the file was limiting the flag, what this change did about that. */
    readonly limit?: 'kept' | 'lifted';
    /** The flag as the file had it, in the form of an override. `before` and `after` apply over it. */
    readonly base?: RuleInput;
    /** Those of a flag that this change leaves off, for when it gets an audience again. */
    readonly prerequisites?: Audience;
    /** The revision that this change undoes, along with those after it. */
    readonly undoes?: number;
    /** The same for every change of one import. */
    readonly importId?: string;
  };

/** A change that is written back to a store gets a new `id`, but keeps its time. */
export const ruleIdOf = ({ ruleId, created }: ChangeEntry): string => ruleId ?? created;

export interface ChangeOptions {
  author?: string;
  comment?: string;
  /** The revision that this change was decided on. If the flag has moved on, it is refused. */
  revision?: number;
}

export interface HistoryOptions {
  name?: string;
  author?: string;
  /** Default: 20. */
  limit?: number;
  offset?: number;
}

/** A copy, since the entry is shared with the flags in force. */
export function toChange(entry: Draft): Change {
  const { id, name, revision, before, after, author, comment, created, approver, rollout } =
    entry as ChangeEntry;
  const change = { id, name, revision, before, after, author, comment, created, approver };
  return JSON.parse(
    JSON.stringify({ ...change, rollout: rollout && { action: rollout.action } }),
  ) as Change;
}
