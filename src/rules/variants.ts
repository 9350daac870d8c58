import { idReader, variantPoint } from './bucketing';
import type { Visitor } from './context/visitor';

export interface Variant {
  readonly name: string;
  readonly weight: number;
  readonly value?: unknown;
}

export interface VariantPicker {
  /** More than one variant can come up, so the pick depends on who is asking. */
  readonly personal: boolean;
  pick(visitor: Visitor): Variant;
}

export const totalWeight = (variants: readonly Variant[]): number =>
  variants.reduce((sum, { weight }) => sum + weight, 0);

export function compileVariants(
  variants: readonly Variant[],
  seed: string,
  by: string | undefined,
): VariantPicker {
  // A variant with no weight has been taken out of service, even as the first.
  const live = variants.filter(({ weight }) => weight > 0);
  const first = live[0]!;
  if (live.length === 1) return { personal: false, pick: () => first };

  const pointOf = variantPoint(seed, totalWeight(live));
  const idOf = idReader(by);
  return {
    personal: true,
    pick(visitor) {
      const id = idOf(visitor);
      if (id === undefined) return first;
      let remaining = pointOf(id);
      return live.find(({ weight }) => (remaining -= weight) <= 0)!;
    },
  };
}
