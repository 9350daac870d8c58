import type { Rollout } from '../../evaluation/types';
import type { FlagDefinition } from '../../rules/flag';
import { durationInWords } from '../../rules/time';
import { counted } from '../../support/words';
import { ENOUGH } from './e-value';
import { USUAL_FAILING_SHARE, type Findings } from './evidence';

const DID = {
  failed: { old: 'hit an error', fresh: 'hit an error' },
  slow: { old: 'had a slow or unfinished response', fresh: 'had an unfinished response' },
};

/** One signal's votes, as a rollout reports them. */
export function evidenceOf(
  findings: Findings,
  signal: keyof typeof DID,
  { name, title = name }: FlagDefinition,
  percentage: number,
): Pick<Rollout, 'inside' | 'outside' | 'reason'> {
  const { inside, outside, weight, onNewPages } = findings[signal];
  const { old, fresh } = DID[signal];
  const sentences = [
    inside + outside > 0 &&
      `${inside} of the ${counted(inside + outside, 'visitor')} who ${old} had “${title}”, ${weight >= ENOUGH ? 'though only' : 'and'} ${percentage}% of visitors do.`,
    onNewPages > 0 &&
      `On pages that only those with “${title}” are served, ${onNewPages} of ${counted(findings.newPageVisitors, 'visitor')} ${fresh}. With nothing to compare, ${USUAL_FAILING_SHARE * 100}% is taken as usual.`,
  ];
  const reason = sentences.filter(Boolean).join(' ') || 'No visitor has hit an error in this step.';
  return { inside: inside + onNewPages, outside, reason };
}

export function waitInWords(
  seen: number,
  needed: number,
  msLeft: number,
  looksBad = false,
): string {
  const waits = [
    seen < needed && `Not enough visitors yet: ${seen} of the ${needed} that this step needs.`,
    msLeft > 0 && `This step lasts at least ${durationInWords(Math.ceil(msLeft / 1000))} more.`,
    looksBad && 'Most visitors with the flag have had trouble, so it waits for more evidence.',
  ];
  return waits.filter(Boolean).join(' ') || 'It is about to take the next step.';
}
