// Reads the rows of a rollout's steps back. Those that releases 0.2 and 0.3 stored are converted here.
import { stepsOf, type RolloutEntry } from '../../features/history/rollout-entry';
import { threshold } from '../../rules/rollout';
import type { Cells, CounterStore } from '../counters/rows';
import { groupOf, ROW_NAMES, VOTE_KINDS, type RowName, type VoteKind } from './layout';

const OLD_ROW_NAMES = ['visitors', 'failed-visitors', 'slow-visitors', 'routes', 'second-ids'];

export interface Vote {
  /** The vote as it is stored. `layout.ts` explains its parts. */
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

function votesIn(cells: [string, number][]): Vote[] {
  const votes = cells.map(([field, time]): Vote => {
    const [, position, limit, voter = '', place = ''] =
      /^(\d+) (\d+) (\S*) (.*)$/s.exec(field) ?? [];
    return { field, position: Number(position), limit: Number(limit), voter, place, time };
  });
  return votes.filter(({ limit }) => limit > 0).sort((a, b) => b.time - a.time);
}

/** 0.2 kept `<visitor>` with the position, and added a route's hash for a page that might be new. */
function addOldRows(rows: Record<string, Cells>, limit: number): void {
  rows.visitors!.forEach((position, visitor) => rows.readers!.set(visitor, position));
  for (const [kind, name] of Object.entries({ failure: 'failed', slowness: 'slow' })) {
    rows[`${name}-visitors`]!.forEach((position, field) => {
      const [visitor, route] = field.split(' ');
      if (!route || rows.routes!.has(route)) rows[kind]!.set(`${position} ${limit} ${visitor} `, 0);
    });
  }
}

/** Every step's record, oldest first. `known` are the first ones, which need not be read again. */
export async function readRecords(
  counters: CounterStore,
  entry: RolloutEntry,
  known: readonly StepRecord[] = [],
): Promise<StepRecord[]> {
  async function read(group: string): Promise<Record<string, Cells>> {
    const names = [...ROW_NAMES, ...OLD_ROW_NAMES];
    const found = await counters.read(names.map((name) => ({ group, name })));
    return Object.fromEntries(names.map((name, index) => [name, found[index]!]));
  }
  const records = [...known];
  for (const step of stepsOf(entry).slice(known.length)) {
    const rows = await read(groupOf(step));
    addOldRows(rows, threshold(entry.percentage));
    // 0.3 kept the votes of browsers' second ids in a group of their own.
    const second = rows['second-ids']!.size > 0 ? await read(`${groupOf(step)}-second`) : {};
    const votesOf = (kind: VoteKind): Vote[] => votesIn([...rows[kind]!, ...(second[kind] ?? [])]);
    const votes = Object.fromEntries(VOTE_KINDS.map((kind) => [kind, votesOf(kind)]));
    records.push({ ...rows, step, votes } as StepRecord);
  }
  return records;
}
