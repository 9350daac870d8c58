type JsonType = 'string' | 'number' | 'integer' | 'boolean' | 'array' | 'object' | 'null';

/** A schema in JSON Schema draft-07. */
export interface JsonSchema {
  readonly type?: JsonType | readonly JsonType[];
  readonly [keyword: string]: unknown;
}

export const SCALAR: JsonSchema = { type: ['string', 'number', 'boolean'] };

export const ref = (definition: string): JsonSchema => ({ $ref: `#/definitions/${definition}` });

/**
 * Also allows another type, with the keywords that only that type heeds. An editor reports a
 * mistake in this more exactly than one in an `anyOf`, where it must guess which was meant.
 */
export const orType = (schema: JsonSchema, type: JsonType, keywords?: JsonSchema): JsonSchema => ({
  ...schema,
  ...keywords,
  type: [schema.type ?? [], type].flat(),
});
