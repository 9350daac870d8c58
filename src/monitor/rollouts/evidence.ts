// What a step's votes show. No I/O.
import { POSITIONS } from '../../rules/bucketing';
import { threshold } from '../../rules/rollout';
import type { Cells } from '../tallies/rows';
import { ENOUGH, eValue } from './e-value';

/**
 * A step's sheet. The first five map a hashed address or visitor to a position among the buckets.
 * This is a stored format, which two releases may share.
 */
export const ROW_NAMES = [
  'failed',
  'slow',
  'failed-visitors',
  'slow-visitors',
  // Those inside the share who were answered.
  'visitors',
  // A few of the addresses that any requests come from.
  'addresses',
  // A sample: `inside`, `outside`, `inside away` and `outside away`.
  'requests',
] as const;

export type RowName = (typeof ROW_NAMES)[number];
export type Sheet = Record<RowName, Cells>;

export const MOST_VOTES = 2000;
/** With no more addresses than this, a test by address could hardly ever decide anything. */
export const FEW_ADDRESSES = 5;
/** For a page that has no old one to compare with, this share of visitors may hit an error. */
export const USUAL_FAILING_SHARE = 0.04;
/** Those outside must be served nearly as often as those inside, to have as many chances to fail. */
const LEAST_SERVED_RATIO = 0.8;

export interface Votes {
  inside: number;
  outside: number;
  isHarm: boolean;
}

export interface Findings {
  /** How many inside the share have been answered. */
  visitors: number;
  failed: Votes;
  slow: Votes;
  /** Addresses do not tell visitors apart, so each visitor has a vote. */
  isByVisitor: boolean;
  /** Those outside are turned away or never come, as for a new page. */
  hasNoComparison: boolean;
}

function count(votes: Cells, below: number): Votes {
  const positions = new Set(votes.values());
  let inside = 0;
  for (const position of positions) if (position < below) inside++;
  const outside = positions.size - inside;
  return { inside, outside, isHarm: eValue(inside, outside, below / POSITIONS) >= ENOUGH };
}

function servedShare(requests: Cells, side: 'inside' | 'outside'): number {
  const all = requests.get(side) ?? 0;
  return all && 1 - (requests.get(`${side} away`) ?? 0) / all;
}

/** Whether more than the usual share of those inside have failed. */
function failsTooOften(sheet: Sheet, votes: number): boolean {
  // Once `visitors` is full, later failures would have nobody to be a share of.
  const known = [...sheet['failed-visitors'].keys()].filter((key) => sheet.visitors.has(key));
  const failing = Math.min(votes, known.length);
  return eValue(failing, sheet.visitors.size - known.length, USUAL_FAILING_SHARE) >= ENOUGH;
}

export function weigh(sheet: Sheet, percentage: number): Findings {
  const { requests } = sheet;
  // One client alone, with ids that it chose, would have no requests outside.
  const isByVisitor = sheet.addresses.size <= FEW_ADDRESSES && requests.has('outside');
  const hasNoComparison =
    servedShare(requests, 'outside') < LEAST_SERVED_RATIO * servedShare(requests, 'inside');
  const below = threshold(percentage);
  const failed = count(sheet[isByVisitor ? 'failed-visitors' : 'failed'], below);
  const slow = count(sheet[isByVisitor ? 'slow-visitors' : 'slow'], below);
  if (hasNoComparison) {
    failed.isHarm &&= failsTooOften(sheet, failed.inside);
    // Any page is slower than a 404.
    slow.isHarm = false;
  }
  return { visitors: sheet.visitors.size, failed, slow, isByVisitor, hasNoComparison };
}

export interface Progress {
  /** How many visitors the step needs. */
  visitors: number;
  isDue: boolean;
  isPaused: boolean;
  acceptsSlowness: boolean;
}

export type Decision = 'roll back' | 'pause' | 'widen' | 'wait';

export function decide(findings: Findings, progress: Progress): Decision {
  if (findings.failed.isHarm) return 'roll back';
  if (progress.isPaused) return 'wait';
  if (findings.slow.isHarm && !progress.acceptsSlowness) return 'pause';
  return progress.isDue && findings.visitors >= progress.visitors ? 'widen' : 'wait';
}
