// What a step's votes show. No I/O.
import { POSITIONS } from '../../rules/bucketing';
import { threshold } from '../../rules/rollout';
import type { Cells } from '../tallies/rows';
import { ENOUGH, eValue } from './e-value';

export const MOST_VOTES = 2000;
/** With no more addresses than this, a test by address could hardly ever decide anything. */
const FEW_ADDRESSES = 5;
/** Up to this many, with a crowd behind each, are taken for a pool of proxies. */
export const MOST_PROXIES = 50;
const CROWD_BEHIND_A_PROXY = 10;
/** On a page that has no old one to compare with, this share of visitors may hit an error. */
export const USUAL_FAILING_SHARE = 0.04;

/**
 * The rows of a step's sheet, with their sizes. This is a stored format, which two releases may
 * share. A field is a hash, and its number is a position among the buckets. A field from a route that
 * its process had not seen serve anyone outside the share has that route's hash after a space.
 */
export const ROW_SIZES = {
  // By address, and again by visitor.
  failed: MOST_VOTES,
  slow: MOST_VOTES,
  'failed-visitors': MOST_VOTES,
  'slow-visitors': MOST_VOTES,
  // Those inside, and again with their route if it may be new.
  visitors: MOST_VOTES,
  'new-visitors': MOST_VOTES,
  // The routes that serve those outside, and enough of them and of all addresses to tell a proxy.
  routes: MOST_VOTES,
  crowd: MOST_PROXIES * CROWD_BEHIND_A_PROXY,
  addresses: MOST_PROXIES + 1,
};

export type RowName = keyof typeof ROW_SIZES;
export type Sheet = Record<RowName, Cells>;
export const ROW_NAMES = Object.keys(ROW_SIZES) as RowName[];

export interface Signal {
  /** The votes on routes that serve both sides, and what they weigh. */
  inside: number;
  outside: number;
  weight: number;
  /** The votes on routes that serve only those inside, and what they weigh. */
  onNewPages: number;
  newWeight: number;
}

export interface Findings {
  /** How many have had the flag, and how many of them have been to a new page. */
  visitors: number;
  newPageVisitors: number;
  failed: Signal;
  slow: Signal;
  /** Addresses do not tell visitors apart, so each visitor has a vote. */
  isByVisitor: boolean;
}

/** Splits a row by whether any process has seen its routes serve those outside. */
function byRoute(cells: Cells, shared: Cells): { old: Cells; fresh: Cells } {
  const old: Cells = new Map();
  const fresh: Cells = new Map();
  for (const [field, position] of cells) {
    const space = field.indexOf(' ');
    if (space < 0) old.set(field, position);
    else if (!shared.has(field.slice(space + 1))) fresh.set(field.slice(0, space), position);
    else if (!old.has(field.slice(0, space))) old.set(field.slice(0, space), position);
  }
  return { old, fresh };
}

function isBehindProxies({ addresses, crowd }: Sheet): boolean {
  // One client alone, with ids that it chose, would have nobody outside.
  if (addresses.size <= FEW_ADDRESSES) return crowd.size > 0;
  return addresses.size <= MOST_PROXIES && crowd.size >= addresses.size * CROWD_BEHIND_A_PROXY;
}

export function weigh(sheet: Sheet, percentage: number): Findings {
  const below = threshold(percentage);
  const isByVisitor = isBehindProxies(sheet);
  const newcomers = byRoute(sheet['new-visitors'], sheet.routes).fresh;

  function signal(name: 'failed' | 'slow'): Signal {
    const visitors = byRoute(sheet[`${name}-visitors`], sheet.routes);
    const votes = isByVisitor ? visitors : byRoute(sheet[name], sheet.routes);
    const positions = [...new Set(votes.old.values())];
    const inside = positions.filter((position) => position < below).length;
    const outside = positions.length - inside;
    // Once the newcomers' row is full, later votes would have nobody to be a share of.
    const known = [...visitors.fresh.keys()].filter((key) => newcomers.has(key)).length;
    const onNewPages = Math.min(known, new Set(votes.fresh.values()).size);
    return {
      inside,
      outside,
      weight: eValue(inside, outside, below / POSITIONS),
      onNewPages,
      // At a large share, a route may have served nobody outside only by chance.
      newWeight: Math.min(
        eValue(onNewPages, newcomers.size - known, USUAL_FAILING_SHARE),
        eValue(onNewPages, 0, below / POSITIONS),
      ),
    };
  }

  const counts = { visitors: sheet.visitors.size, newPageVisitors: newcomers.size };
  return { ...counts, failed: signal('failed'), slow: signal('slow'), isByVisitor };
}

export const isHarm = ({ weight, newWeight }: Signal): boolean =>
  Math.max(weight, newWeight) >= ENOUGH;

/** At a large share the test needs more votes than a step needs visitors, so it must be waited for. */
export function looksBad({ visitors, failed, slow }: Findings, acceptsSlowness: boolean): boolean {
  const isOminous = ({ inside, onNewPages, weight, newWeight }: Signal): boolean =>
    (inside + onNewPages) * 2 >= visitors && Math.max(weight, newWeight) > 1;
  return isOminous(failed) || (!acceptsSlowness && isOminous(slow));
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
  const { isPaused, isDue, acceptsSlowness, visitors } = progress;
  if (isHarm(findings.failed)) return 'roll back';
  if (isPaused) return 'wait';
  if (isHarm(findings.slow) && !acceptsSlowness) return 'pause';
  const isReady = isDue && findings.visitors >= visitors;
  return isReady && !looksBad(findings, acceptsSlowness) ? 'widen' : 'wait';
}
