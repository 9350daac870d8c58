import { POSITIONS } from '../../rules/bucketing';
import { groupBy } from '../../support/group-by';
import type { VoteKind } from '../votes/layout';
import type { StepRecord, Vote } from '../votes/records';
import type { Count } from './e-value';

export const isInside = ({ position, limit }: Vote): boolean => position < limit;

export function countsOf(votes: readonly Vote[]): Count[] {
  const counts = new Map<number, Count>();
  for (const vote of votes) {
    let count = counts.get(vote.limit);
    if (!count)
      counts.set(vote.limit, (count = { share: vote.limit / POSITIONS, inside: 0, outside: 0 }));
    count[isInside(vote) ? 'inside' : 'outside']++;
  }
  return [...counts.values()];
}

/** How many inside would have voted, if they fared as those outside did. */
export const expectedInside = (counts: readonly Count[]): number =>
  counts.reduce((sum, { share, outside }) => sum + (outside * share) / (1 - share), 0);

/** Some steps of a rollout, in which each visitor and each address has one vote of each kind. */
export class Period {
  constructor(
    private readonly steps: readonly StepRecord[],
    /** Addresses do not tell visitors apart, so each visitor has a vote. */
    private readonly isByVisitor: boolean,
    /** What came later than this is left out. */
    private readonly until: number,
  ) {}

  votes(kind: VoteKind, isWanted: (vote: Vote) => boolean = () => true): Vote[] {
    const voted = new Set<string | number>();
    const votes: Vote[] = [];
    for (const step of this.steps) {
      for (const vote of step.votes[kind]) {
        if (vote.time > this.until || !isWanted(vote)) continue;
        if (!voted.has(vote.position) && !voted.has(vote.address)) votes.push(vote);
        voted.add(vote.position);
        if (!this.isByVisitor) voted.add(vote.address);
      }
    }
    return votes;
  }

  /** The votes of those outside at each place, where one visitor may have several. */
  outsideByPlace(kind: VoteKind): Map<string, Vote[]> {
    const outside = this.steps
      .flatMap(({ votes }) => votes[kind])
      .filter((vote) => vote.time <= this.until && !isInside(vote));
    return groupBy(outside, ({ place }) => place);
  }

  /** The fields of a row whose numbers are times. */
  fields(name: 'insiders' | 'arrivals' | 'passed'): Set<string> {
    const fields = new Set<string>();
    for (const step of this.steps)
      step[name].forEach((time, field) => time <= this.until && fields.add(field));
    return fields;
  }
}
