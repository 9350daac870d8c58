// What is kept of each step of a rollout. This is a stored format.
// A visitor is "inside" if the rollout's percentage gives them the flag, and "outside" if not.
import { hash } from 'node:crypto';
import type { RowKind } from '../counters/rows';

export const MOST_VOTES = 2000;
/** Up to this many addresses, with a crowd behind each, are taken for a pool of proxies. */
export const MOST_PROXIES = 50;
export const CROWD_BEHIND_A_PROXY = 5;

export const VOTE_KINDS = [
  'failure',
  'dead-end',
  'goal',
  'slowness',
  'unfinished',
  'refusal',
] as const;

export type VoteKind = (typeof VOTE_KINDS)[number];

type Layout = [merge: RowKind['merge'], maxFields?: number];

/**
 * A visitor, a voter or an address is a salted hash, a position is the visitor's among the buckets,
 * and a limit is the share that was in force, in positions. Each kind of vote has a row too, of
 * `<position> <limit> <voter> <place>` with the latest time.
 */
const ROWS = {
  // `<visitor>`, with their position: those inside who read the flag, and who reached the goal.
  // They hold as many as the step needs.
  readers: ['first'],
  finishers: ['first'],
  // `<address>`, with the position of the first new id that it was given.
  'first-requests': ['first', MOST_VOTES],
  // `<in or out> <limit> <place>`, with a count: the sides of the first visitors who got through.
  samples: ['sum', MOST_VOTES],
  // `<place>`, with the latest time at which somebody got through.
  passed: ['max', MOST_VOTES],
  // `<in or out> <place>` for a request that hangs, and `full` for the failures' row, with the latest time.
  unseen: ['max', MOST_VOTES],
  // `<visitor>` for those outside whose id came back, and their `<address>`: enough to tell a proxy.
  outsiders: ['first', MOST_PROXIES * CROWD_BEHIND_A_PROXY],
  origins: ['first', MOST_PROXIES + 1],
} satisfies Record<string, Layout>;

export type RowName = VoteKind | keyof typeof ROWS;
export const ROW_NAMES = [...VOTE_KINDS, ...Object.keys(ROWS)] as RowName[];

export const groupOf = (step: string): string => `step-${step}`;

/** `visitors` is how many the step needs, which is all that it counts. */
export function rowOf(step: string, name: RowName, visitors: number): RowKind {
  const layout = (ROWS as Record<string, Layout>)[name] ?? ['max', MOST_VOTES];
  return { group: groupOf(step), name, merge: layout[0], maxFields: layout[1] ?? visitors };
}

export const saltedHash = (salt: string, text: string | number): string =>
  hash('sha256', `${salt}:${text}`, 'base64url').slice(0, 10);
