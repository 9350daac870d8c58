// Overrides as people type them, on the dashboard and in a shell.
import type { FilterRegistry } from '../rules/registry';
import { valueFromYaml } from './parse/from-yaml';
import { inShorthand } from './print-yaml';
import { Problems } from './problems';
import type { FlagPatch } from './read/read-flag';
import { readOverride } from './read/read-override';

/** A patch as it would be written in a config. */
export function patchAsConfig({
  rule,
  ...fields
}: FlagPatch): string | Readonly<Record<string, unknown>> {
  return inShorthand({ ...rule, ...fields });
}

/** Checked before it becomes data, since only YAML's text can tell the id `1.10` from `1.1`. */
export function parseOverride(
  name: string,
  text: string,
  filters: FilterRegistry,
): ReturnType<typeof patchAsConfig> {
  const problems = new Problems('rule', text);
  return patchAsConfig(readOverride(name, valueFromYaml(text, problems), problems, filters));
}
