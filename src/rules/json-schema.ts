export type JsonType = 'string' | 'number' | 'integer' | 'boolean' | 'array' | 'object' | 'null';

/** The parts of JSON Schema draft-07 that we use. */
export interface JsonSchema {
  readonly $schema?: string;
  readonly $ref?: string;
  readonly title?: string;
  readonly description?: string;
  readonly definitions?: Readonly<Record<string, JsonSchema>>;
  readonly type?: JsonType | readonly JsonType[];
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly pattern?: string;
  readonly minLength?: number;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly items?: JsonSchema;
  readonly minItems?: number;
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly additionalProperties?: JsonSchema | false;
  readonly required?: readonly string[];
  readonly allOf?: readonly JsonSchema[];
  readonly anyOf?: readonly JsonSchema[];
  readonly not?: JsonSchema;
  readonly if?: JsonSchema;
  readonly then?: JsonSchema;
  readonly else?: JsonSchema;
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
