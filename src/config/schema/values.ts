// The schemas of what stands after a key: a filter's name, a parameter or a flag's field.
import type { Filter } from '../../rules/filter';
import { orType, ref, type JsonSchema } from '../../rules/json-schema';
import type { Described } from '../../rules/params';

export const paramsOf = ({ params }: Filter): [string, Described<unknown>][] =>
  params === 'anything' ? [] : Object.entries(params);

/** The keys of `{ env: NAME, default }`, where the default must fit `definition`. */
export const variableKeys = (definition: string): Record<string, JsonSchema> => ({
  env: { type: 'string', description: 'The environment variable to read when the config loads.' },
  default: { description: 'Used if the variable is unset or empty.', allOf: [ref(definition)] },
});

const orVariable = (schema: JsonSchema, definition: string): JsonSchema =>
  orType(schema, 'object', {
    properties: variableKeys(definition),
    required: ['env'],
    additionalProperties: false,
  });

/** A filter's name, `true`, `false`, 1 or 0. Any other text may name one of the app's filters. */
export const nameSchema = (offered: readonly Filter[]): JsonSchema => ({
  type: ['string', 'boolean', 'integer'],
  minLength: 1,
  minimum: 0,
  maximum: 1,
  // The last one allows anything, so the others only give an editor names to offer and explain.
  anyOf: [...offered.map(({ name, description }) => ({ const: name, description })), {}],
});

export const filterNameSchema = (filters: readonly Filter[]): JsonSchema => ({
  description: "The kind of rule: a built-in filter, or one of the app's own.",
  ...orVariable(nameSchema(filters), 'filter'),
});

export const paramDefinitions = (filter: Filter): [string, JsonSchema][] =>
  paramsOf(filter).map(([key, { schema, description }]) => {
    const definition = `${filter.name}.${key}`;
    // A rule can be a variable already. Draft-07 ignores what stands beside `$ref`.
    const value = schema.$ref ? { allOf: [schema] } : orVariable(schema, definition);
    return [definition, { description, ...value }];
  });

/** `null` clears a field. */
export const fieldSchema = ({ schema, description }: Described<unknown>): JsonSchema => ({
  description,
  ...(schema.$ref ? { anyOf: [schema, { type: 'null' }] } : orType(schema, 'null')),
});
