import type { Rule } from '../../rules/filter';
import type { Definitions, FlagDefinition } from '../../rules/flag';
import type { FilterRegistry } from '../../rules/registry';
import type { Value } from '../../rules/values';
import type { ConfigProblem } from '../../support/errors';
import { fold, quote } from '../../support/words';
import { StrayFinder } from '../advice/stray-keys';
import { MAX_FLAGS, TOO_MANY_FLAGS } from '../limits';
import type { Problems } from '../problems';
import { applyMistakes, withEffects } from './apply-mistakes';
import { byFoldedKey, readEntries } from './read-entries';
import { checkIsListed, readEnvironment, type Patches } from './read-environments';
import { applyPatch, readFlag } from './read-flag';
import { readSections } from './read-sections';
import { describeFault, ReferenceChecker, type Targets } from './references';
import { RuleReader, type ReaderFor } from './rule-reader';
import { Variables } from './variables';

export interface ReadOptions {
  filters: FilterRegistry;
  /** `undefined` applies none. */
  environment: string | undefined;
  /** An app requires its environment variables. The command makes do without, or ignores them. */
  variables?: 'required' | 'optional' | 'ignored';
}

/** Stands for every environment that has no entry for the flag. */
export const OTHER_ENVIRONMENTS = '';

/** A flag in each environment that has an entry for it, by folded name, and `OTHER_ENVIRONMENTS`. */
export type WrittenFlag = ReadonlyMap<string, FlagDefinition>;

/** A checked config, with one environment applied. */
export interface Config extends Definitions {
  /** For the log. The mistakes are among them. */
  warnings: readonly ConfigProblem[];
  /** Entries that likely give a flag to other people than was meant, in any environment. */
  mistakes: readonly ConfigProblem[];
  /** No variable is filled in, so this is the same in every process that has the same file. */
  written(name: string): WrittenFlag | undefined;
  /** The text of each variable that was read and is set. */
  variables: ReadonlyMap<string, string>;
}

type Flags = Targets['flags'];

/** Checks every environment, not just the one in use, so that a mistake shows before a deploy. */
export function readConfig(root: Value, problems: Problems, options: ReadOptions): Config {
  const { filters, environment } = options;
  const variables = new Variables();
  const sections = readSections(root, problems);
  const named = [sections.features, sections.segments].flatMap((it) => it?.entries ?? []);
  const names = new Set(named.map(({ key }) => key));
  const readerFor: ReaderFor = (owner) =>
    new RuleReader(problems, filters, owner, variables, names);
  const strays = new StrayFinder(root, problems, filters, environment).findAll();
  const declared = readEntries(sections.features.entries, 'flag', problems, ({ key, value }) =>
    readFlag(value, readerFor(`flag ${quote(key)}`)),
  );
  if (declared.size > MAX_FLAGS) problems.error(sections.features.place, TOO_MANY_FLAGS);

  const segments = readEntries(
    sections.segments?.entries ?? [],
    'segment',
    problems,
    ({ key, value }) => readerFor(`segment ${quote(key)}`).wholeRule(value),
  );

  const base = patched(new Map(), declared, 'file');
  const reported = new Set<Rule>();
  const checkReferences = (targets: Targets, suffix: string): void => {
    if (problems.referencePlaces.size === 0) return;
    for (const fault of new ReferenceChecker(targets, filters, problems).checkAll().faults) {
      if (reported.has(fault.rule) && suffix) continue;
      reported.add(fault.rule);
      problems.error(problems.referencePlaces.get(fault.rule)!, describeFault(fault, suffix));
    }
  };
  checkReferences({ flags: base, segments }, '');

  let inForce = base;
  const environments = new Map<string, Patches>();
  for (const [name, entry] of byFoldedKey(sections.environments?.entries ?? [], problems)) {
    const patches = readEnvironment(entry, declared, problems, readerFor);
    environments.set(name, patches);
    const isInForce = environment !== undefined && name === fold(environment);
    if (patches.size === 0 || (!isInForce && problems.referencePlaces.size === 0)) continue;
    const flags = patched(base, patches, 'environment');
    checkReferences({ flags, segments }, ` of environment ${quote(entry.key)}`);
    if (isInForce) inForce = flags;
  }
  if (sections.environments && environment !== undefined)
    checkIsListed(environment, sections.environments, problems);
  problems.throwIfAny();

  // With no problems, no entry is undefined.
  let definitions = { flags: inForce, segments } as Definitions;
  if (variables.areUsed && options.variables !== 'ignored') {
    definitions = variables.fillIn(definitions, { required: options.variables !== 'optional' });
    checkReferences(definitions, ', with the environment variables as they are set');
    problems.throwIfAny();
  }
  let { mistakes } = problems;
  if (mistakes.length > 0) {
    definitions = applyMistakes(definitions, strays, filters);
    mistakes = withEffects(mistakes, definitions);
  }
  const warnings = [...mistakes, ...problems.warnings];
  const written = writtenIn(base, environments);
  return { ...definitions, warnings, mistakes, written, variables: variables.texts };
}

/** This is outside `readConfig`, so that the closure does not keep the parsed file alive. */
function writtenIn(base: Flags, environments: Map<string, Patches>): Config['written'] {
  return (name) => {
    const flag = base.get(name);
    if (!flag) return undefined;
    const versions = new Map([[OTHER_ENVIRONMENTS, flag]]);
    for (const [environment, patches] of environments) {
      const patch = patches.get(name);
      if (patch) versions.set(environment, applyPatch(flag, patch, 'environment'));
    }
    return versions;
  };
}

function patched(base: Flags, patches: Patches, source: FlagDefinition['source']): Flags {
  const flags = new Map(base);
  for (const [name, patch] of patches) {
    const earlier = source === 'file' ? { name } : base.get(name);
    flags.set(name, earlier && patch && applyPatch(earlier, patch, source));
  }
  return flags;
}
