import { orType, type JsonSchema } from './json-schema';
import { expected, name, param, parseAmount, type Reader } from './params';
import { toData, type Value } from './values';
import type { Variant } from './variants';
import { quote } from '../support/words';

const MAX_WEIGHT = 999_999_999;

const PARTS: Record<keyof Variant, JsonSchema> = {
  name: { ...name.schema, description: 'What variant() returns.' },
  weight: {
    type: ['integer', 'string'],
    minimum: 0,
    maximum: MAX_WEIGHT,
    pattern: String.raw`^\d+ ?%?$`,
    description: 'Its share, as a whole number. Leave every weight out for an even split.',
  },
  value: { description: 'What value() returns. It can be anything.' },
};
const KEYS = Object.keys(PARTS);

const SCHEMA: JsonSchema = {
  type: 'array',
  minItems: 1,
  items: orType(name.schema, 'object', {
    properties: PARTS,
    required: ['name'],
    additionalProperties: false,
  }),
};

export const variants = param(SCHEMA, readVariants);

type RawVariant = Omit<Variant, 'weight'> & { weight?: number };

function readVariants(value: Value, reader: Reader): readonly Variant[] | undefined {
  if (value.kind !== 'list' || value.items.length === 0) {
    return expected(value, reader, 'variants', 'a list of at least one { name, weight, value }');
  }
  const drafts = value.items.map((item) => readVariant(item, reader));
  if (!drafts.every((draft) => draft !== undefined)) return undefined;

  const names = new Set<string>();
  const repeat = drafts.findIndex((draft) => names.has(draft.name) || !names.add(draft.name));
  if (repeat >= 0) {
    const cause = `The variant ${quote(drafts[repeat]!.name)} is listed twice`;
    return reader.fail(value.items[repeat]!, cause, 'Rename one.');
  }
  const unweighted = drafts.findIndex((draft) => draft.weight === undefined);
  if (unweighted >= 0 && drafts.some((draft) => draft.weight !== undefined)) {
    const fix = 'Give every variant a weight, or none for an even split.';
    return reader.fail(value.items[unweighted]!, 'This variant has no weight', fix);
  }
  if (drafts.every((draft) => draft.weight === 0)) {
    return reader.fail(value, 'Every variant has weight 0', 'Give one a weight above 0.');
  }
  return drafts.map((draft) => ({ ...draft, weight: draft.weight ?? 1 }));
}

function readVariant(item: Value, reader: Reader): RawVariant | undefined {
  if (item.kind !== 'map') {
    const only = name(item, reader, 'name');
    return only === undefined ? undefined : { name: only };
  }
  const entries = reader.keyed(item);
  if (!reader.hasOnly(entries, KEYS, 'A variant')) return undefined;

  const [named, weighted, valued] = KEYS.map((key) => entries.get(key)?.value);
  if (!named) return reader.fail(item, 'A variant has no "name"', 'Add one.');
  const variantName = name(named, reader, 'name');
  const weight = weighted ? parseAmount(weighted) : 1;
  if (weighted && !(Number.isInteger(weight) && weight <= MAX_WEIGHT)) {
    const range = `a whole number from 0 to ${MAX_WEIGHT.toLocaleString('en')}`;
    return expected(weighted, reader, 'weight', range);
  }
  if (variantName === undefined) return undefined;
  return {
    name: variantName,
    ...(weighted && { weight }),
    ...(valued && { value: toData(valued) }),
  };
}
