import type { FlagDefinition } from '../../rules/flag';
import { durationInWords } from '../../rules/time';
import { USUAL_FAILING_SHARE, type Findings, type Votes } from './evidence';

const visitors = (count: number): string =>
  `${count.toLocaleString('en')} visitor${count === 1 ? '' : 's'}`;

const labelOf = ({ name, title = name }: Pick<FlagDefinition, 'name' | 'title'>): string =>
  `“${title}”`;

type Flag = Parameters<typeof labelOf>[0];

function comparison(votes: Votes, did: string, flag: Flag, percentage: number): string {
  const { inside, outside, isHarm } = votes;
  const share = isHarm ? `though only ${percentage}%` : `and ${percentage}%`;
  return `${inside} of the ${visitors(inside + outside)} who ${did} had ${labelOf(flag)}, ${share} of visitors do.`;
}

export function failuresInWords(findings: Findings, flag: Flag, percentage: number): string {
  const { inside, outside } = findings.failed;
  if (inside + outside === 0) return 'No visitor has hit an error in this step.';
  if (!findings.hasNoComparison)
    return comparison(findings.failed, 'hit an error', flag, percentage);
  const all = visitors(Math.max(inside, findings.visitors));
  return `${inside} of the ${all} who had ${labelOf(flag)} hit an error. Those without it are not served the same pages, so this is tested against a fixed ${USUAL_FAILING_SHARE * 100}%.`;
}

export function slownessInWords({ slow }: Findings, flag: Flag, percentage: number): string {
  return comparison(slow, 'had a slow response', flag, percentage);
}

export function waitInWords(seen: number, needed: number, msLeft: number): string {
  const waits = [
    seen < needed && `Not enough visitors yet: ${seen} of the ${needed} that this step needs.`,
    msLeft > 0 && `This step lasts at least ${durationInWords(Math.ceil(msLeft / 1000))} more.`,
  ];
  return waits.filter(Boolean).join(' ') || 'It is about to take the next step.';
}
