// Reads a step's rows back.
import type { Cells, CounterStore } from '../counters/rows';
import { groupOf, ROW_NAMES, VOTE_KINDS, type RowName, type VoteKind } from './layout';
import { addOldRows, OLD_ROW_NAMES } from './old-rows';

export interface Vote {
  /** As it is stored. */
  field: string;
  position: number;
  limit: number;
  voter: string;
  place: string;
  time: number;
}

/** What the fleet has seen in one step. */
export interface StepRecord extends Record<RowName, Cells> {
  step: string;
  /** Newest first. */
  votes: Record<VoteKind, Vote[]>;
}

export const isInside = ({ position, limit }: Vote): boolean => position < limit;

function votesIn(cells: Cells): Vote[] {
  const votes = [...cells].map(([field, time]): Vote => {
    const [, position, limit, voter = '', place = ''] =
      /^(\d+) (\d+) (\S*) (.*)$/s.exec(field) ?? [];
    return { field, position: Number(position), limit: Number(limit), voter, place, time };
  });
  return votes.filter(({ limit }) => limit > 0).sort((a, b) => b.time - a.time);
}

/** `limit` is the step's share, which 0.2 did not store with its votes. */
export async function readStep(
  counters: CounterStore,
  step: string,
  limit: number,
): Promise<StepRecord> {
  async function read(group: string): Promise<Record<string, Cells>> {
    const names = [...ROW_NAMES, ...OLD_ROW_NAMES];
    const found = await counters.read(names.map((name) => ({ group, name })));
    return Object.fromEntries(names.map((name, index) => [name, found[index]!]));
  }
  const rows = await read(groupOf(step));
  await addOldRows(rows, limit, () => read(`${groupOf(step)}-second`));
  const votes = Object.fromEntries(VOTE_KINDS.map((kind) => [kind, votesIn(rows[kind]!)]));
  return { ...rows, step, votes } as StepRecord;
}
