// Entries to paste into the config file: those that say what the overrides do, and a kill.
import { patchAsConfig } from '../../config/override-text';
import { STYLE, styled } from '../../config/print-yaml';
import { OTHER_ENVIRONMENTS } from '../../config/read/read-config';
import { applyPatch, type FlagPatch } from '../../config/read/read-flag';
import { variablesOf } from '../../config/read/variables';
import type { Engine } from '../../features/engine';
import type { ChangeEntry } from '../../features/history/change';
import { patchOf } from '../../features/overrides/matching-overrides';
import { FIELD_NAMES, fieldsOf } from '../../rules/fields';
import { overrideNamingVariables } from '../../rules/variable-marks';
import { fold } from '../../support/words';

/** The YAML library takes seconds over 100,000 ids, so an entry that is longer than this is JSON. */
const LONGEST_YAML = 20_000;

export interface FileEntry {
  name: string;
  /** It goes under `features`, and not under `environments`. */
  isShared: boolean;
  data: unknown;
}

/** Only production's rules go under `features`, where they reach the other environments too. */
const mayBeShared = (engine: Engine, name: string): boolean =>
  engine.flagInFile(name)!.source !== 'environment' && fold(engine.environment) === 'production';

/**
 * The whole entry for a flag with its override. Returns `undefined` if pasting it would put an
 * environment variable's value in the place of `{ env: NAME }`.
 */
export function entryForFile(
  engine: Engine,
  change: ChangeEntry,
  hidesVariables: boolean,
): FileEntry | undefined {
  const { name } = change;
  const [inFile, patch] = [engine.flagInFile(name)!, patchOf(engine, change)!];
  const keptVariables = (['rule', 'except'] as const).filter(
    (part) => !(part in patch) && variablesOf({ rule: inFile[part] }).length > 0,
  );
  // An environment's entry inherits the rules that it leaves out, with their variables.
  const isShared = mayBeShared(engine, name) && keptVariables.length === 0;
  const flag = applyPatch(inFile, patch, 'file');
  const entry: FlagPatch = isShared
    ? { rule: flag.rule, ...fieldsOf(flag) }
    : { ...environmentsEntry(engine, name), ...patch };
  if (keptVariables.some((part) => part in entry)) return undefined;
  // One entry can't have both `expires` and `permanent`.
  if (entry.expires && entry.permanent) delete entry[patch.expires ? 'permanent' : 'expires'];
  const shown = hidesVariables ? overrideNamingVariables(entry, inFile) : entry;
  return { name, isShared, data: patchAsConfig(shown) };
}

/** What the file says of the flag in this environment, beyond its entry under `features`. */
function environmentsEntry(engine: Engine, name: string): FlagPatch {
  const versions = engine.flagAsWritten(name)!;
  const shared = versions.get(OTHER_ENVIRONMENTS)!;
  const ours = versions.get(fold(engine.environment)) ?? shared;
  // Each entry has its own objects, so this tells a rule that is repeated from one that is inherited.
  const parts = (['rule', ...FIELD_NAMES] as const).filter((part) => ours[part] !== shared[part]);
  return Object.fromEntries(parts.map((part) => [part, ours[part] ?? null]));
}

export function printEntries({ environment }: Engine, entries: readonly FileEntry[]): string {
  const section = (heading: string, isShared: boolean, indent: string): string => {
    const texts = entries.filter((entry) => entry.isShared === isShared).map(printEntry);
    return texts.length > 0 ? heading + texts.join('').replace(/^(?=.)/gm, indent) : '';
  };
  const key = styled(environment, 0).toString(STYLE).trim();
  return section('features:\n', true, '  ') + section(`environments:\n  ${key}:\n`, false, '    ');
}

function printEntry({ name, data }: FileEntry): string {
  const json = JSON.stringify(data, null, 1);
  if (json.length <= LONGEST_YAML) return styled({ [name]: data }, 3).toString(STYLE);
  return `${JSON.stringify(name)}: ${json.replace(/\n */g, '\n  ')}\n`;
}

/** The lines that turn a flag off without the store. */
export function linesToKill(engine: Engine, name: string): string {
  // The lock beats an override. The variants stay, since the file won't load if a rule needs one.
  const data = { filter: 'disabled', locked: true, variants: engine.flagInFile(name)!.variants };
  return printEntries(engine, [{ name, isShared: mayBeShared(engine, name), data }]);
}
