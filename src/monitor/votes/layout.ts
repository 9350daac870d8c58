// What is kept of each step of a rollout. This is a stored format, which two releases may share.
// No row has a name that 0.2 uses, since it writes to the same group in a rollout that it started.
import { hash } from 'node:crypto';
import type { RowKind } from '../counters/rows';

export const MOST_VOTES = 2000;
/** Up to this many addresses, with a crowd behind each, are taken for a pool of proxies. */
export const MOST_PROXIES = 50;
export const CROWD_BEHIND_A_PROXY = 10;

/** A dead end is also a refusal, and an unfinished response is also slow. */
export const VOTE_KINDS = [
  'failure',
  'goal',
  'slowness',
  'unfinished',
  'refusal',
  'dead-end',
] as const;

export type VoteKind = (typeof VOTE_KINDS)[number];

/**
 * Each row, with its size. A visitor or an address is a salted hash, a position is the visitor's
 * among the buckets, and a limit is the share that was in force, in positions.
 */
export const ROW_SIZES = {
  // `<position> <limit> <address> <place>`, with the time.
  ...(Object.fromEntries(VOTE_KINDS.map((kind) => [kind, MOST_VOTES])) as Record<VoteKind, number>),
  // `<visitor>`, with their position: those inside who read the flag, and who reached the goal.
  // They hold as many as the step needs.
  readers: 0,
  finishers: 0,
  // `<address>`, with the position of the first new id that it was given.
  'first-requests': MOST_VOTES,
  // `<position>`, with the time: all those inside who count.
  insiders: MOST_VOTES,
  // `<in or out> <limit> <place>`, with a count: the sides of the first visitors to each place.
  samples: MOST_VOTES,
  // For places that may be new. `<position> <place>` came there, and somebody got through `<place>`.
  arrivals: MOST_VOTES,
  passed: MOST_VOTES,
  // Enough to tell a proxy: `<visitor>` outside whose id came back, with the time, and `<address>`.
  outsiders: MOST_PROXIES * CROWD_BEHIND_A_PROXY,
  origins: MOST_PROXIES + 1,
  // One field, if browsers have voted under a second id. Those rows are in a group of their own.
  'second-ids': 1,
};

export type RowName = keyof typeof ROW_SIZES;
export const ROW_NAMES = Object.keys(ROW_SIZES) as RowName[];

export const underSecondIds = (step: string): string => `${step}-second`;

export const groupOf = (step: string): string => `step-${step}`;

/** `visitors` is how many the step needs, which is all that it counts. */
export function rowOf(step: string, name: RowName, visitors: number): RowKind {
  const most = name === 'readers' || name === 'finishers' ? visitors : ROW_SIZES[name];
  return { group: groupOf(step), name, merge: name === 'samples' ? 'sum' : 'first', most };
}

export const saltedHash = (salt: string, text: string | number): string =>
  hash('sha256', `${salt}:${text}`, 'base64url').slice(0, 10);
