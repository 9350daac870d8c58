import { isDeepStrictEqual } from 'node:util';
import { byFor } from './constraints';
import { attempt, checked, Unconvertible } from './converted-rules';
import type { Feature, Strategy, Variant } from './schema';

export interface VariantFields {
  variants?: { name: string; weight: number; value?: unknown }[];
  variantsBy?: string;
  variantsSeed?: string;
}

interface Split {
  variants: Variant[];
  seed: string;
  stickiness: string;
}

const hasWeight = (variants: Variant[]): boolean => variants.some(({ weight }) => weight > 0);

/** A strategy's own variants, else the feature's. */
function splitOf(feature: Feature, strategy: Strategy | undefined): Split | undefined {
  if (strategy && hasWeight(strategy.variants)) {
    const { variants, parameters } = strategy;
    const stickiness = variants[0]!.stickiness || (parameters.stickiness ?? 'default');
    // With no groupId, the client hashes the word "undefined".
    return { variants, stickiness, seed: String(parameters.groupId) };
  }
  const { variants, name } = feature;
  if (!hasWeight(variants)) return undefined;
  return { variants, stickiness: variants[0]!.stickiness ?? 'default', seed: name };
}

function valueOf({ type, value }: NonNullable<Variant['payload']>): unknown {
  if (type !== 'json' && type !== 'number') return value;
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

function fieldsOf(
  split: Split | undefined,
  flag: string,
  lose: (cause: string) => void,
): VariantFields {
  if (!split) return {};
  const variants = split.variants.map(({ name, weight, payload }) => ({
    name,
    weight,
    ...(payload && { value: valueOf(payload) }),
  }));
  if (split.variants.some(({ overrides }) => overrides.length > 0)) {
    lose('Its variant overrides are left out, so those visitors get a variant by weight.');
  }
  if (variants.filter(({ weight }) => weight > 0).length === 1) return { variants };
  const seed = split.seed === flag ? {} : { variantsSeed: split.seed };
  const variantsBy = attempt(
    () => byFor(split.stickiness),
    (cause) => lose(`Its variants go by user or visitor, because ${cause}.`),
  );
  return { variants, ...(variantsBy && { variantsBy }), ...seed };
}

/** A flag has one list of variants here, so the strategies that can match must agree on it. */
export function convertVariants(
  feature: Feature,
  strategies: Strategy[],
  lose: (message: string) => void,
): VariantFields {
  const candidates = strategies.length > 0 ? strategies : [undefined];
  const [first, ...others] = candidates.map((each) =>
    fieldsOf(splitOf(feature, each), feature.name, lose),
  );
  const agreed = (): VariantFields => {
    if (others.some((other) => !isDeepStrictEqual(other, first)))
      throw new Unconvertible('they differ between its strategies');
    checked({ filter: 'enabled', ...first });
    return first!;
  };
  return attempt(agreed, (cause) => lose(`Its variants are left out, because ${cause}.`)) ?? {};
}
