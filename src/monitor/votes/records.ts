// Reads a step's rows back.
import { threshold } from '../../rules/rollout';
import type { Cells, CounterStore } from '../counters/rows';
import {
  groupOf,
  ROW_NAMES,
  underSecondIds,
  VOTE_KINDS,
  type RowName,
  type VoteKind,
} from './layout';

export interface Vote {
  position: number;
  limit: number;
  address: string;
  place: string;
  time: number;
}

export interface Sample {
  place: string;
  limit: number;
  isInside: boolean;
  count: number;
}

/** What the fleet has seen in one step. */
export interface StepRecord extends Record<Exclude<RowName, VoteKind | 'samples'>, Cells> {
  step: string;
  /** Oldest first. */
  votes: Record<VoteKind, Vote[]>;
  samples: Sample[];
  /** What browsers did under their second ids, if any has had one. */
  second?: StepRecord;
}

/** The rows in which 0.2 keeps a step. */
export const OLD_ROW_NAMES = [
  ...['visitors', 'failed-visitors', 'slow-visitors', 'failed', 'slow', 'routes'],
  ...['new-visitors', 'crowd', 'addresses'],
];

function votesIn(cells: Cells): Vote[] {
  const votes = [...cells].map(([field, time]): Vote => {
    const [position, limit, address = '', ...place] = field.split(' ');
    return {
      position: Number(position),
      limit: Number(limit),
      address,
      place: place.join(' '),
      time,
    };
  });
  return votes.filter(({ limit }) => limit > 0).sort((a, b) => a.time - b.time);
}

function samplesIn(cells: Cells): Sample[] {
  return [...cells].map(([field, count]) => {
    const [side, limit, ...place] = field.split(' ');
    return { place: place.join(' '), limit: Number(limit), isInside: side === 'in', count };
  });
}

async function readRows<Name extends string>(
  counters: CounterStore,
  step: string,
  names: readonly Name[],
): Promise<Record<Name, Cells>> {
  const rows = await counters.read(names.map((name) => ({ group: groupOf(step), name })));
  return Object.fromEntries(names.map((name, at) => [name, rows[at]])) as Record<Name, Cells>;
}

function recordOf(step: string, rows: Record<RowName, Cells>): StepRecord {
  const votes = Object.fromEntries(VOTE_KINDS.map((kind) => [kind, votesIn(rows[kind])]));
  return { ...rows, step, votes: votes as StepRecord['votes'], samples: samplesIn(rows.samples) };
}

export function emptyRecord(step: string): StepRecord {
  const rows = Object.fromEntries(
    ROW_NAMES.map((name): [string, Cells] => [name, new Map<string, number>()]),
  );
  return recordOf(step, rows as Record<RowName, Cells>);
}

export async function readStep(counters: CounterStore, step: string): Promise<StepRecord> {
  const record = recordOf(step, await readRows(counters, step, ROW_NAMES));
  if (record['second-ids'].size > 0)
    record.second = recordOf(step, await readRows(counters, underSecondIds(step), ROW_NAMES));
  return record;
}

/**
 * Adds the visitors and votes that 0.2 has stored for the step. Its fields are hashes, with positions.
 * A vote on a page that may be new has that route's hash after a space, and is left to 0.2 to judge.
 */
export async function addOldRows(
  counters: CounterStore,
  record: StepRecord,
  percentage: number,
): Promise<void> {
  const rows = await readRows(counters, record.step, OLD_ROW_NAMES);
  const known = new Set(record.readers.values());
  rows.visitors!.forEach(
    (position, field) => known.has(position) || record.readers.set(field, position),
  );
  if (record.origins.size === 0)
    [record.origins, record.outsiders] = [rows.addresses!, rows.crowd!];
  for (const [kind, name] of [
    ['failure', 'failed'],
    ['slowness', 'slow'],
  ] as const) {
    const addresses = new Map([...rows[name]!].map(([field, position]) => [position, field]));
    const votes = [...rows[`${name}-visitors`]!].flatMap(([field, position]): Vote[] => {
      const [, route] = field.split(' ');
      if (route !== undefined && !rows.routes!.has(route)) return [];
      // 0.2 keeps only the first vote from an address by that address, so the others share one.
      const address = addresses.get(position)?.split(' ')[0] ?? '';
      return [{ position, limit: threshold(percentage), address, place: '', time: 0 }];
    });
    record.votes[kind].unshift(...votes);
  }
}
