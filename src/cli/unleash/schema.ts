// The parts of Unleash's formats that bear on an answer. Other keys are ignored.
import * as v from 'valibot';

const text = v.pipe(v.union([v.string(), v.number(), v.boolean()]), v.transform(String));

const listOf = <Item extends v.GenericSchema>(
  item: Item,
): v.NullishSchema<v.ArraySchema<Item, undefined>, () => never[]> =>
  v.nullish(v.array(item), () => []);

const constraint = v.object({
  contextName: v.string(),
  operator: v.string(),
  values: listOf(v.nullable(text)),
  value: v.nullish(v.union([v.string(), v.number()])),
  inverted: v.nullish(v.boolean()),
  caseInsensitive: v.nullish(v.boolean()),
});

const variant = v.object({
  name: text,
  weight: v.number(),
  stickiness: v.nullish(v.string()),
  payload: v.nullish(v.object({ type: v.string(), value: text })),
  overrides: listOf(v.unknown()),
});

const strategy = v.object({
  name: v.string(),
  disabled: v.nullish(v.boolean()),
  parameters: v.nullish(v.record(v.string(), v.nullable(text)), () => ({})),
  constraints: listOf(constraint),
  segments: listOf(v.union([v.number(), v.string()])),
  variants: listOf(variant),
});

const dependency = v.object({
  feature: v.string(),
  enabled: v.nullish(v.boolean()),
  variants: listOf(text),
});

export const featureSchema = v.object({
  name: v.string(),
  description: v.nullish(v.string()),
  enabled: v.boolean(),
  strategies: v.array(strategy),
  variants: listOf(variant),
  dependencies: listOf(dependency),
});

export const segmentSchema = v.object({
  id: v.union([v.number(), v.string()]),
  name: v.nullish(v.string()),
  constraints: v.nullish(v.array(constraint)),
});

export type Constraint = v.InferOutput<typeof constraint>;
export type Variant = v.InferOutput<typeof variant>;
export type Strategy = v.InferOutput<typeof strategy>;
export type Dependency = v.InferOutput<typeof dependency>;
export type Feature = v.InferOutput<typeof featureSchema>;
export type Segment = v.InferOutput<typeof segmentSchema>;
