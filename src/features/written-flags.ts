// The config as it is written: every environment, and no variable filled in. That is the same for the
// app and the command, whatever environment and variables each of them has.
import { decode } from '../config/parse/decode';
import { fromObject } from '../config/parse/from-object';
import { fromYaml } from '../config/parse/from-yaml';
import { Problems } from '../config/problems';
import { readEntries } from '../config/read/read-entries';
import { readEnvironment, uniqueEnvironments } from '../config/read/read-environments';
import { applyPatch, readFlag } from '../config/read/read-flag';
import { readSections } from '../config/read/read-sections';
import { RuleReader, type ReaderFor } from '../config/read/rule-reader';
import { isSection } from '../config/sections';
import { Variables, variablesOf } from '../config/read/variables';
import type { Definitions, FlagDefinition } from '../rules/flag';
import type { FilterRegistry } from '../rules/registry';
import type { Value } from '../rules/values';
import { fold } from '../support/words';

/** Stands for every environment that has no entry for the flag. */
export const ELSEWHERE = '';

/** A flag in each environment that has an entry for it, by folded name, and `ELSEWHERE`. */
export type WrittenFlag = ReadonlyMap<string, FlagDefinition>;
export type WrittenFlags = (name: string) => WrittenFlag | undefined;

/** For a config that has loaded, and so has no problems. */
function readAll(root: Value, problems: Problems, filters: FilterRegistry): WrittenFlags {
  const variables = new Variables();
  const readerFor: ReaderFor = (owner) => new RuleReader(problems, filters, owner, variables);
  const sections = readSections(root, problems);
  const declared = readEntries(sections.features, 'flag', problems, ({ key, value }) =>
    readFlag(value, readerFor(key)),
  );
  const flags = new Map<string, Map<string, FlagDefinition>>();
  for (const [name, { content }] of declared)
    flags.set(name, new Map([[ELSEWHERE, applyPatch({ name }, content!, 'file')]]));
  for (const entry of uniqueEnvironments(sections.environments, problems)) {
    for (const [name, { content }] of readEnvironment(entry, declared, problems, readerFor)) {
      const flag = flags.get(name)!;
      flag.set(fold(entry.key), applyPatch(flag.get(ELSEWHERE)!, content!, 'environment'));
    }
  }
  return (name) => flags.get(name);
}

/** A config with no environments and no variables is loaded just as it is written. */
const asLoaded =
  ({ flags }: Definitions): WrittenFlags =>
  (name) =>
    flags.has(name) ? new Map([[ELSEWHERE, flags.get(name)!]]) : undefined;

/** Parsed at the first use, which most processes never come to. */
export function writtenInFile(
  bytes: Buffer,
  loaded: Definitions,
  filters: FilterRegistry,
): WrittenFlags {
  let written: WrittenFlags | undefined;
  const parse = (): WrittenFlags => {
    const { text, problems } = decode(bytes, 'config');
    if (!/env/i.test(text)) return asLoaded(loaded);
    return readAll(fromYaml(text, problems), problems, filters);
  };
  return (name) => (written ??= parse())(name);
}

/** Read at once, since the app may alter its object later. */
export function writtenInObject(
  config: object,
  loaded: Definitions,
  filters: FilterRegistry,
): WrittenFlags {
  const sections = Object.entries(config).filter(([key]) => isSection(key));
  const hasVariables = [...loaded.flags.values()].some((flag) => variablesOf(flag).length > 0);
  if (!hasVariables && !sections.some(([key]) => /env/i.test(key))) return asLoaded(loaded);
  const problems = new Problems();
  const entries = sections.map(([key, data]) => ({
    key,
    place: key,
    value: fromObject(data, key, problems),
  }));
  return readAll({ kind: 'map', place: 'config', entries }, problems, filters);
}
