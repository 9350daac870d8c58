// The entries that would make the config file say what the overrides do.
import { Scalar } from 'yaml';
import { patchData } from '../../config/override-text';
import { STYLE, styled } from '../../config/print-yaml';
import { applyPatch, type FlagPatch } from '../../config/read/read-flag';
import type { Sections } from '../../config/read/read-sections';
import { variablesOf } from '../../config/read/variables';
import type { ChangeEntry } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import { patchOf } from '../../features/overrides/matching-overrides';
import { ELSEWHERE } from '../../config/read/read-config';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { toData, type Entry, type Value } from '../../rules/values';
import { overrideNamingVariables } from '../../rules/variable-marks';
import { newId } from '../../stores/sync/latest-entries';
import { fold } from '../../support/words';

type Field = keyof FlagPatch;

/** The YAML library takes seconds over 100,000 ids, so a list longer than this goes round it. */
const LONG_LIST = 200;
const ITEMS_ON_A_LINE = 5;

const fieldsOf = (flag: FlagDefinition): Field[] =>
  Object.keys(flag).filter(
    (key) => !['name', 'source', 'broken', 'strayEntry'].includes(key),
  ) as Field[];

export const variablesIn = (flag: FlagDefinition, field: 'rule' | 'except'): string[] =>
  variablesOf({ ...flag, rule: flag[field]!, except: undefined });

/** Only production's rules go under `features`, where they reach the other environments too. */
export const goesUnderEnvironment = (engine: Engine, name: string): boolean =>
  engine.flagInFile(name)!.source === 'environment' || fold(engine.environment) !== 'production';

/**
 * Whole entries, each for the place where it applies here. `undefined` if a variable must
 * be copied from the file, and the file can't be read.
 */
export function linesForFile(
  engine: Engine,
  changes: readonly ChangeEntry[],
  hidesVariables: boolean,
): string | undefined {
  let sections: Sections | undefined;
  const [shared, own]: [string, unknown][][] = [[], []];
  for (const change of changes) {
    const { name } = change;
    const [inFile, patch] = [engine.flagInFile(name)!, patchOf(engine, change)!];
    const isOwn = goesUnderEnvironment(engine, name);
    const whole = isOwn ? environmentsEntry(engine, name, patch) : sharedEntry(inFile, patch);
    const entry = hidesVariables ? overrideNamingVariables(whole, inFile) : whole;
    for (const field of ['rule', 'except'] as const) {
      if (!entry[field] || field in patch || variablesIn(inFile, field).length === 0) continue;
      sections ??= engine.readConfigAgain();
      const rule = sections && ruleAsWritten(engine, sections, inFile, field);
      if (!rule) return undefined;
      Object.assign(entry, { [field]: rule });
    }
    (isOwn ? own : shared)!.push([name, patchData(entry)]);
  }
  return print({
    ...(shared!.length > 0 && { features: Object.fromEntries(shared!) }),
    ...(own!.length > 0 && { environments: { [engine.environment]: Object.fromEntries(own!) } }),
  });
}

function sharedEntry(inFile: FlagDefinition, patch: FlagPatch): FlagPatch {
  const flag = applyPatch(inFile, patch, 'file');
  const entry = Object.fromEntries(fieldsOf(flag).map((field) => [field, flag[field]]));
  return withoutClash(entry, patch);
}

/** Only what it has to say beyond the flag's entry under `features`. */
function environmentsEntry(engine: Engine, name: string, patch: FlagPatch): FlagPatch {
  const versions = engine.flagAsWritten(name)!;
  const base = versions.get(ELSEWHERE)!;
  const ours = versions.get(fold(engine.environment)) ?? base;
  const fields = new Set([...fieldsOf(ours), ...fieldsOf(base)]);
  // Each entry has its own objects, so this tells a rule that is repeated from one that is inherited.
  const isSet = (field: Field): boolean => ours[field] !== base[field];
  const kept = [...fields].filter(isSet).map((field) => [field, ours[field] ?? null]);
  return withoutClash({ ...(Object.fromEntries(kept) as FlagPatch), ...patch }, patch);
}

/** One entry can't have both `expires` and `permanent`. */
function withoutClash(entry: FlagPatch, patch: FlagPatch): FlagPatch {
  if (entry.expires && entry.permanent) delete entry[patch.expires ? 'permanent' : 'expires'];
  return entry;
}

const entryOf = (value: Value | undefined, isIt: (key: string) => boolean): Entry | undefined =>
  value?.kind === 'map' ? value.entries.find(({ key }) => isIt(key)) : undefined;

/** With its `{ env: NAME }`. */
function ruleAsWritten(
  { environment }: Engine,
  sections: Sections,
  flag: FlagDefinition,
  field: 'rule' | 'except',
): Rule | undefined {
  const block =
    flag.source === 'environment'
      ? entryOf(sections.environments, (key) => fold(key) === fold(environment))?.value
      : sections.features;
  const entry = entryOf(block, (key) => key === flag.name)?.value;
  const value = field === 'rule' ? entry : entryOf(entry, (key) => fold(key) === field)?.value;
  if (value?.kind === 'list') return { filter: 'any', of: asWritten(value) };
  if (value?.kind !== 'map') return undefined;
  const otherFields = field === 'rule' ? fieldsOf(flag).map(fold) : [];
  const entries = value.entries.filter(
    (each) => !otherFields.includes(fold(each.key)) && toData(each.value) !== null,
  );
  return asWritten({ ...value, entries }) as Rule;
}

/** As `toData`, but the id `1.10` stays `1.10`. */
function asWritten(value: Value): unknown {
  if (value.kind === 'list') return value.items.map(asWritten);
  if (value.kind === 'map')
    return Object.fromEntries(value.entries.map((each) => [each.key, asWritten(each.value)]));
  const digits = typeof value.value === 'number' && /\.(\d+)$/.exec(value.text)?.[1];
  return digits
    ? Object.assign(new Scalar(value.value), { minFractionDigits: digits.length })
    : toData(value);
}

function print(config: object): string {
  const [mark, lists] = [`list-${newId()}-`, [] as unknown[][]];
  function withMarks(value: unknown): unknown {
    if (typeof value !== 'object' || value === null || value instanceof Scalar) return value;
    if (!Array.isArray(value))
      return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, withMarks(each)]));
    const isLong = value.length > LONG_LIST && value.every((each) => typeof each !== 'object');
    return isLong ? mark + (lists.push(value) - 1) : value.map(withMarks);
  }
  const lines = styled(withMarks(config), 5).toString(STYLE).split('\n');
  const marked = new RegExp(`${mark}(\\d+)`, 'g');
  return lines
    .map((line) =>
      line.replace(marked, (_, index: string) => printLongList(lists[+index]!, line.search(/\w/))),
    )
    .join('\n');
}

function printLongList(items: readonly unknown[], column: number): string {
  const lines: string[] = [];
  for (let at = 0; at < items.length; at += ITEMS_ON_A_LINE) {
    const line = items.slice(at, at + ITEMS_ON_A_LINE).map((item) => JSON.stringify(item));
    lines.push(`\n${' '.repeat(column + 2)}${line.join(', ')}`);
  }
  return `[${lines.join(',')} ]`;
}
