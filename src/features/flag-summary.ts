// Flags as the JSON and the command show them.
import { patchAsConfig } from '../config/override-text';
import type { RuleInput } from './history/change';
import { digestOf } from './history/digests';
import type { Engine } from './engine';
import { DECIDING_FIELDS, fieldsOf } from '../rules/fields';
import { isOverdue, type FlagDefinition } from '../rules/flag';
import { formatTyped } from '../rules/time';
import { overrideNamingVariables } from '../rules/variable-marks';
import { listedFlag } from './flag-list';
import type { ListedFlag } from './types';
import { dependentsOf } from './dependents';
import { evaluatorForAll, stateOf, type State } from '../evaluation/flag-state';

export interface FlagSummary extends ListedFlag {
  title: string | null;
  description: string | null;
  owner: string | null;
  state: State;
  rule: RuleInput;
  fileRule: RuleInput;
  differs: boolean;
  locked: boolean;
  expires: string | null;
  overdue: boolean;
}

/** What decides the flag's answers, as it would be written in the file. */
export const ruleOf = (flag: FlagDefinition): RuleInput =>
  patchAsConfig({ rule: flag.rule, ...fieldsOf(flag, DECIDING_FIELDS) });

export function differsFromFile(engine: Engine, flag: FlagDefinition): boolean {
  if (flag.source !== 'override') return false;
  return !!flag.limit || digestOf(flag) !== digestOf(engine.flagInFile(flag.name)!);
}

export function presentFlag(
  engine: Engine,
  flag: FlagDefinition,
  hidesVariables = false,
): FlagSummary {
  const { name, source } = flag;
  const wording = { filters: engine.filters, time: formatTyped, hidesVariables };
  const inFile = engine.flagInFile(name)!;
  const shown = <Data>(data: Data): Data =>
    hidesVariables ? overrideNamingVariables(data, inFile) : data;
  const fileRule = ruleOf(shown(inFile));
  return {
    ...listedFlag(engine, flag, hidesVariables),
    title: flag.title ?? null,
    description: flag.description ?? null,
    owner: flag.owner ?? null,
    state: stateOf(evaluatorForAll(engine.snapshot, wording).flag(name)),
    rule: source === 'override' ? shown(engine.lastChange(name)!.after!) : fileRule,
    fileRule,
    differs: differsFromFile(engine, flag),
    locked: flag.locked ?? false,
    expires: flag.expires ?? null,
    overdue: isOverdue(flag),
  };
}

/** With what is too slow to work out for a whole list. */
export function flagJson(engine: Engine, flag: FlagDefinition, hidesVariables = false): object {
  return {
    ...presentFlag(engine, flag, hidesVariables),
    dependents: dependentsOf(engine, flag.name),
  };
}
