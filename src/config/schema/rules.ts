// A rule's keys depend on its filter. With `if` and `then`, an editor offers only that filter's
// keys, and reports only that filter's mistakes.
import type { Filter } from '../../rules/filter';
import { orType, ref, type JsonSchema } from '../../rules/json-schema';
import { nameSchema, paramsOf, variableKeys } from './values';

type Keys = Record<string, JsonSchema>;

const has = (key: string): JsonSchema => ({ type: 'object', required: [key] });

const hasFilter = (name: JsonSchema): JsonSchema => ({
  ...has('filter'),
  properties: { filter: name },
});

const onlyKeys = (properties: Keys): JsonSchema => ({
  type: 'object',
  properties,
  additionalProperties: false,
});

const needsParams = ({ required, requiredOneOf }: Filter): boolean => !!(required ?? requiredOneOf);

/** Not an `enum`, which an editor would show as the allowed values even from inside an `if`. */
function namesOf(filters: readonly Filter[]): JsonSchema {
  const names = filters.flatMap(({ name, aliases = [] }) => [name, ...aliases]);
  return { type: 'string', pattern: `^(${names.join('|')})$` };
}

/** `true`, `false`, 1 and 0 stand for `enabled` and `disabled`. */
const SWITCH: JsonSchema = { type: ['boolean', 'integer'] };

const asWritten: JsonSchema = {
  type: 'boolean',
  description: 'A value that looks like a variable or a list is meant exactly as written.',
};

function builtIn(filter: Filter, fields: Keys): JsonSchema {
  const { name, required, requiredOneOf } = filter;
  const params = Object.fromEntries(paramsOf(filter).map(([key]) => [key, ref(`${name}.${key}`)]));
  if (needsParams(filter) && !filter.parts) params.asWritten = asWritten;
  return {
    if: hasFilter(namesOf([filter])),
    then: {
      ...onlyKeys({ filter: ref('filter'), ...params, ...fields }),
      ...(required && { required }),
      ...(requiredOneOf && { anyOf: requiredOneOf.map((key) => ({ required: [key] })) }),
    },
  };
}

/** An app's own filter takes any keys, `metadata` among them. So may one that a variable names. */
function unknownFilter(filters: readonly Filter[], fields: Keys): JsonSchema {
  const checked = Object.entries(fields).filter(([key]) => key !== 'metadata');
  return {
    if: hasFilter({ not: { anyOf: [namesOf(filters), SWITCH] } }),
    then: { type: 'object', properties: { filter: ref('filter'), ...Object.fromEntries(checked) } },
  };
}

function withoutFilter(fields: Keys): JsonSchema {
  const variable = variableKeys('rule');
  return {
    if: { type: 'object', not: has('filter') },
    then: {
      if: has('env'),
      then: onlyKeys({ ...variable, ...fields }),
      else: onlyKeys({ filter: ref('filter'), env: variable.env!, ...fields }),
    },
  };
}

/** A mapping must have `filter` or `env`, unless it is an environment's entry. */
export const NEEDS_RULE: JsonSchema = {
  if: { type: 'object', not: has('env') },
  then: has('filter'),
};

/** A name, a list or a mapping. `fields` are the keys that the mapping may have beside its rule. */
export function ruleSchema(filters: readonly Filter[], fields: Keys): JsonSchema {
  const name = nameSchema(filters.filter((filter) => !needsParams(filter)));
  return {
    ...orType(orType(name, 'array', { items: ref('rule') }), 'object'),
    allOf: [
      { if: namesOf(filters.filter(needsParams)), then: has('filter') },
      ...filters.map((filter) => builtIn(filter, fields)),
      { if: hasFilter(SWITCH), then: onlyKeys({ filter: ref('filter'), ...fields }) },
      unknownFilter(filters, fields),
      withoutFilter(fields),
    ],
  };
}
