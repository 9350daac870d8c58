import { quote } from '../support/words';
import { idReader, isBelow, meaningOfBy, POSITIONS, rolloutSeed } from './bucketing';
import type { AnswerForEveryone, Rule } from './filter';
import type { JsonSchema } from './json-schema';
import type { MurmurState } from './murmur';
import { described, expected, name, param, parseAmount, text, type Param } from './params';
import type { Visitor } from './context/visitor';
import type { Words } from './words/phrases';

export interface RolloutParams {
  by?: string;
  seed?: string;
}

export const rolloutParams = {
  by: described(name, 'Whose id decides: user, visitor, or the name of an attribute.'),
  seed: described(text, 'Rollouts with the same seed choose the same visitors.'),
};

const PERCENT: JsonSchema = {
  type: ['number', 'string'],
  minimum: 0,
  maximum: 100,
  pattern: String.raw`^(100|\d\d?(\.\d+)?) ?%?$`,
};

export const percent: Param<number> = param(PERCENT, (value, reader, key) => {
  const share = parseAmount(value);
  return share <= 100 ? share : expected(value, reader, key, 'from 0 to 100, like 25, 0.5 or 25%');
});

/** How many of the 100,000 positions a percentage covers. */
export function threshold(percentage: number): number {
  return Math.round(percentage * (POSITIONS / 100));
}

/** Who is inside a share of all visitors. `percentage` and `ramp` differ only in the share. */
export class Bucketer {
  readonly #idOf: (visitor: Visitor) => string | undefined;
  readonly #seed: MurmurState;
  readonly #by: string | undefined;

  constructor({ by, seed }: RolloutParams, defaultSeed: string) {
    this.#by = by;
    this.#idOf = idReader(by);
    this.#seed = rolloutSeed(seed ?? defaultSeed);
  }

  includes(visitor: Visitor, below: number): boolean {
    // Nobody and everybody need no id, and so set no cookie.
    if (below === 0) return false;
    if (below === POSITIONS && this.#by === undefined) return true;
    const id = this.#idOf(visitor);
    return id !== undefined && isBelow(this.#seed, id, below);
  }

  reason(matched: boolean, visitor: Visitor, below: number): string {
    const rollout = `the ${below / (POSITIONS / 100)}% rollout`;
    if (matched || below === 0 || this.#idOf(visitor) !== undefined) {
      return `the visitor is ${matched ? 'inside' : 'outside'} ${rollout}`;
    }
    const kind = meaningOfBy(this.#by);
    const id = kind === 'attribute' ? quote(this.#by!) : kind === 'either' ? 'id' : `${kind} id`;
    return `${rollout} goes by ${id}, and the visitor has none`;
  }
}

export function shareInWords(percentage: string, by: string | undefined): Words {
  const share = by === undefined ? percentage : `${percentage} (by ${by})`;
  return { share, clause: `in a rollout of ${share}`, who: `${share} of visitors` };
}

export function answerForEveryoneAt(
  percentage: number,
  by: string | undefined,
  { isLasting }: { isLasting: boolean },
): AnswerForEveryone | undefined {
  const isCommon = percentage === 0 || (percentage === 100 && by === undefined);
  const reason = `its share is ${percentage}%`;
  return isCommon ? { matches: percentage > 0, reason, isLasting } : undefined;
}

export const attributeOf = ({ by }: RolloutParams): string | undefined =>
  meaningOfBy(by) === 'attribute' ? by : undefined;

export const isRollout = ({ filter }: Rule): boolean =>
  filter === 'percentage' || filter === 'ramp';
