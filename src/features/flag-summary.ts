// Flags as the JSON and the command show them.
import { patchData } from '../config/override-text';
import type { RuleInput } from './history/change';
import { digestOf } from './history/digests';
import type { Engine } from './engine';
import { ruleOfAudience, toAudiences } from '../rules/audiences';
import { DECIDING_FIELDS, fieldsOf } from '../rules/fields';
import { isOverdue, type FlagDefinition } from '../rules/flag';
import { formatTyped } from '../rules/time';
import { overrideNamingVariables } from '../rules/variable-marks';
import { joinWords } from '../support/words';
import { dependentsOf } from './dependents';
import { evaluatorForAll, stateOf, type State } from '../evaluation/flag-state';
import { capitalized, percentOf } from '../rules/words/audience-words';
import { whoMatches, type Wording } from '../rules/words/rule-words';

export interface FlagSummary {
  name: string;
  title: string | null;
  description: string | null;
  owner: string | null;
  state: State;
  summary: string;
  rule: RuleInput;
  fileRule: RuleInput;
  revision: number;
  source: FlagDefinition['source'];
  differs: boolean;
  locked: boolean;
  expires: string | null;
  overdue: boolean;
}

/** Who has the flag, such as "25% of visitors in DE or FR". */
function summaryOf({ rule, except, variants, broken }: FlagDefinition, wording: Wording): string {
  if (broken) return `Off, because ${broken}`;
  const exceptions = toAudiences(except)
    .slice(0, 6)
    .map((audience) => `except ${whoMatches(ruleOfAudience(audience), wording)}`)
    .join(', and ');
  if (rule.filter === 'disabled') return exceptions ? `Off (when on, ${exceptions})` : 'Off';
  const shares = variants?.map((each) => `${each.name} (${percentOf(each, variants)})`);
  const split = shares && `split into ${joinWords(shares, 'and', 6)}`;
  return capitalized([whoMatches(rule, wording), exceptions, split].filter(Boolean).join(', '));
}

/** What decides the flag's answers, as it would be written in the file. */
export const ruleOf = (flag: FlagDefinition): RuleInput =>
  patchData({ rule: flag.rule, ...fieldsOf(flag, DECIDING_FIELDS) });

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
    name,
    title: flag.title ?? null,
    description: flag.description ?? null,
    owner: flag.owner ?? null,
    state: stateOf(evaluatorForAll(engine.snapshot, wording).flag(name)),
    summary: summaryOf(flag, wording),
    rule: source === 'override' ? shown(engine.lastChange(name)!.after!) : fileRule,
    fileRule,
    revision: engine.revisionOf(name),
    source,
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
