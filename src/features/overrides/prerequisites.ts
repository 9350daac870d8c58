// A prerequisite is a `feature` condition that every audience has. A kill leaves no audience to have
// it, so the change that kills a flag writes its prerequisites down.
import { isDeepStrictEqual } from 'node:util';
import { isOffForAll, isTurnedOff, sharedConditions, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { Definitions, FlagDefinition } from '../../rules/flag';
import type { FilterRegistry } from '../../rules/registry';
import type { ChangeEntry, RuleInput } from '../history/change';
import type { Overrides } from './overrides';

/** For the definitions of killed flags. It is beside them, since it has no say in any answer. */
const keptByKill = new WeakMap<FlagDefinition, Audience>();

/** An app's own filter may have the name `feature`. */
const flagNeededBy = (rule: Rule, filters: FilterRegistry): string | undefined => {
  const target = filters.find(rule.filter)?.refersTo?.(rule);
  return target?.kind === 'flag' ? target.name : undefined;
};

const sharedIn = (rule: Rule, filters: FilterRegistry): Audience =>
  sharedConditions(rule).filter((condition) => flagNeededBy(condition, filters));

/** What any audience that is given to this flag must have. */
export function prerequisitesOf(flag: FlagDefinition, filters: FilterRegistry): Audience {
  return keptByKill.get(flag) ?? sharedIn(flag.rule, filters);
}

/** The flags that this one needs, however indirectly, which an override or a lock has turned off. */
export function killedPrerequisites(
  { flags }: Definitions,
  name: string,
  filters: FilterRegistry,
): string[] {
  const needed = new Set([name]);
  for (const each of needed) {
    for (const rule of prerequisitesOf(flags.get(each)!, filters))
      needed.add(flagNeededBy(rule, filters)!);
  }
  return [...needed].slice(1).filter((each) => {
    const { source, locked, rule } = flags.get(each)!;
    return (source === 'override' || locked) && isOffForAll(rule);
  });
}

/** Lets a flag that its override has turned off remember what it needed before. */
export function keepPrerequisites(
  { flags }: Definitions,
  { name, before, prerequisites }: ChangeEntry,
  overrides: Overrides,
): void {
  const flag = flags.get(name);
  if (flag?.source !== 'override' || keptByKill.has(flag) || !isTurnedOff(flag)) return;
  const { file, filters } = overrides;
  const inFile = file.flags.get(name)!.rule;
  const rule = overrides.patchOf(before)?.rule ?? inFile;
  // The record is for when the rule before was off too. 0.1 and 0.2 make none.
  const needed = isTurnedOff({ rule })
    ? (prerequisites ?? sharedIn(inFile, filters))
    : sharedIn(rule, filters);
  const isDeclared = (each: Rule): boolean => file.flags.has(flagNeededBy(each, filters) ?? '');
  keptByKill.set(flag, needed.filter(isDeclared));
}

/** What a change to `after` must write down, which is nothing unless it leaves the flag off. */
export function prerequisitesToRecord(
  flag: FlagDefinition,
  after: RuleInput,
  overrides: Overrides,
): Audience | undefined {
  const inFile = overrides.file.flags.get(flag.name)!;
  const needed = prerequisitesOf(flag, overrides.filters);
  if (needed.length === 0 && sharedIn(inFile.rule, overrides.filters).length === 0)
    return undefined;
  const rule = overrides.patchOf(after)?.rule ?? inFile.rule;
  return isTurnedOff({ rule }) ? needed : undefined;
}

export const withoutPrerequisites = (audience: Audience, prerequisites: Audience): Audience =>
  audience.filter((rule) => !prerequisites.some((each) => isDeepStrictEqual(each, rule)));

/** They come first, or where `edited` had them, so that an untouched audience stays as it is. */
export function withPrerequisites(
  audience: Audience,
  prerequisites: Audience,
  edited: Audience = prerequisites,
): Audience {
  const conditions = [...withoutPrerequisites(audience, prerequisites)];
  edited.forEach((rule, index) => {
    if (prerequisites.some((each) => isDeepStrictEqual(each, rule)))
      conditions.splice(index, 0, rule);
  });
  return conditions;
}
