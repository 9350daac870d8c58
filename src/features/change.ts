import type { Audience } from '../rules/audiences';
import type { Draft } from '../stores/store';
import type { FieldDigests } from './field-digests';

export { CHANGE_KIND } from '../stores/store';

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
}

/** What the config file said of a flag when its override was made. */
export interface FileRecord {
  /** The store's environment, if a writer has known it. */
  readonly environment?: string;
  /** By environment. The empty name stands for all others. */
  readonly digests: Readonly<Record<string, FieldDigests>>;
}

/** 0.1 and 0.2 write none of the added fields, and pass over them. */
export type ChangeEntry = Draft &
  Readonly<Change> & {
    readonly file?: FileRecord;
    /** The flag as the file had it, in the form of an override. `before` and `after` apply over it. */
    readonly base?: RuleInput;
    /** Those of a flag that this change leaves off, for when it gets an audience again. */
    readonly prerequisites?: Audience;
  };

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
  const { id, name, revision, before, after, author, comment, created, approver } =
    entry as ChangeEntry;
  return JSON.parse(
    JSON.stringify({ id, name, revision, before, after, author, comment, created, approver }),
  ) as Change;
}
