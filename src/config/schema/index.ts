// The build writes this to dist/schema.json. No entry point imports it.
import { ref, type JsonSchema } from '../../rules/json-schema';
import { FilterRegistry } from '../../rules/registry';
import { FIELDS } from '../../rules/fields';
import type { Section } from '../sections';
import { NEEDS_RULE, ruleSchema } from './rules';
import { fieldSchema, filterNameSchema, paramDefinitions } from './values';

/** A section with nothing under it is `null`. */
const mappingOf = (entry: JsonSchema): JsonSchema => ({
  type: ['object', 'null'],
  additionalProperties: entry,
});

const SECTIONS: Record<Section, JsonSchema> = {
  features: {
    description: 'The flags, by name. Each has a rule that says who gets it.',
    type: 'object',
    additionalProperties: ref('flag'),
  },
  segments: {
    description: 'Rules with names, which flags use through the "segment" filter.',
    ...mappingOf(ref('rule')),
  },
  environments: {
    description: 'For each environment, the flags that differ there.',
    ...mappingOf(mappingOf(ref('flagInEnvironment'))),
  },
};

/** The JSON Schema of a config in its usual spelling. Other top-level keys belong to the app. */
export function configSchema(): JsonSchema {
  const registry = new FilterRegistry();
  const filters = registry.names.map((name) => registry.find(name)!);
  const fields = Object.fromEntries(Object.keys(FIELDS).map((key) => [key, ref(`flag.${key}`)]));
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'express-features',
    type: 'object',
    required: ['features'],
    properties: SECTIONS,
    definitions: {
      rule: { allOf: [ruleSchema(filters, {}), NEEDS_RULE] },
      flag: { allOf: [ref('flagInEnvironment'), NEEDS_RULE] },
      flagInEnvironment: ruleSchema(filters, fields),
      filter: filterNameSchema(filters),
      ...Object.fromEntries(filters.flatMap(paramDefinitions)),
      ...Object.fromEntries(
        Object.entries(FIELDS).map(([key, field]) => [`flag.${key}`, fieldSchema(field)]),
      ),
    },
  };
}
