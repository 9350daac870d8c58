import type { FlagDefinition } from '../../rules/flag';
import type { RuleScope } from '../../rules/rule-parts';
import { totalWeight, type Variant } from '../../rules/variants';
import { variantsIdOf } from '../../rules/variants-id';

const SAMPLES = 10_000;
/** Close to 2³² over the golden ratio, so that its multiples spread evenly. */
const STRIDE = 2_654_435_761;

function variantAt(variants: readonly Variant[], point: number): string {
  return variants.find(({ weight }) => (point -= weight) < 0)!.name;
}

/** The share of visitors, from 0 to 1, who have a variant before and another one after. */
export function shareMoved(
  before: FlagDefinition,
  after: FlagDefinition,
  scope: RuleScope,
): number {
  const [old, now] = [before.variants, after.variants];
  if (!old || !now) return 0;
  const [oldTotal, newTotal] = [totalWeight(old), totalWeight(now)];
  const hashedBy = (flag: FlagDefinition): string =>
    JSON.stringify([flag.variantsSeed ?? flag.name, variantsIdOf(flag, scope)]);

  if (hashedBy(before) !== hashedBy(after)) {
    const newWeights = new Map(now.map(({ name, weight }) => [name, weight]));
    const staying = old.reduce((sum, it) => sum + it.weight * (newWeights.get(it.name) ?? 0), 0);
    return 1 - staying / (oldTotal * newTotal);
  }

  // A visitor's point is their hash modulo the total.
  let moved = 0;
  for (let index = 0; index < SAMPLES; index++) {
    const hash = Math.imul(index, STRIDE) >>> 0;
    if (variantAt(old, hash % oldTotal) !== variantAt(now, hash % newTotal)) moved++;
  }
  return moved / SAMPLES;
}
