import type { Config } from '../../config/read/read-config';
import { applyPatch, type FlagPatch } from '../../config/read/read-flag';
import { readOverrideData } from '../../config/read/read-override';
import { ReferenceChecker } from '../../config/read/references';
import { isOffForAll } from '../../rules/audiences';
import type { Definitions, FlagDefinition } from '../../rules/flag';
import type { FilterRegistry } from '../../rules/registry';
import { ConfigError } from '../../support/errors';
import type { ChangeEntry } from '../history/change';
import { fitOverrides, type Fallback } from './fit-overrides';
import { isKill } from './kills';
import { agreeOnWho, limitedBy, limitInWords } from './limited-flag';
import { ownRuleOf, readablePatch } from './override-data';

type Flags = Map<string, FlagDefinition>;
/** By flag, what has changed under its override, if anything. */
type Edits = ReadonlyMap<string, string | undefined>;

/** Applies overrides to one version of the file. */
export class Overrides {
  /** By change, so that a flag that did not change keeps its definition, and is not recompiled. */
  #definitions = new Map<string, FlagDefinition>();
  #linkedInFile: ReadonlySet<string> | undefined;

  constructor(
    readonly file: Config,
    readonly filters: FilterRegistry,
  ) {}

  /** The definitions in force. An override that can't be used here turns its flag off. */
  apply(overrides: readonly ChangeEntry[], edits: Edits): Definitions {
    const earlier = this.#definitions;
    this.#definitions = new Map();
    for (const change of overrides) {
      const [declared, edit] = [this.file.flags.get(change.name), edits.get(change.name)];
      if (!declared || (declared.locked && !isKill(change.after, this.filters))) continue;
      const key = `${change.id} ${edit}`;
      this.#definitions.set(key, earlier.get(key) ?? this.#definition(change, edit));
    }
    if (this.#definitions.size === 0) return this.file;

    const flags: Flags = new Map(this.file.flags);
    // The file may have changed under the overrides.
    this.#fit(flags, [...this.#definitions.values()], (name, cause) => this.#broken(name, cause));
    return { flags, segments: this.file.segments };
  }

  /** What a flag would be with this override, or with none for `null`. Throws a `ConfigError`. */
  definitionWith(name: string, after: unknown): FlagDefinition | undefined {
    return after === null ? this.file.flags.get(name) : this.#patched(name, after);
  }

  patchOf(override: unknown): FlagPatch | undefined {
    return readablePatch(override, this.filters);
  }

  /** By its own rule, or by leaving the flag to a file that has it off. */
  turnsOff({ name, after }: ChangeEntry): boolean {
    if (ownRuleOf(after)) return isKill(after, this.filters);
    const inFile = this.file.flags.get(name);
    return !!inFile && isOffForAll(inFile.rule);
  }

  /** Those of `candidates` that can't join `current`, by name, each with the reason. */
  misfits(current: Definitions, candidates: readonly FlagDefinition[]): Map<string, string> {
    return this.#fit(new Map(current.flags), candidates, (name) => current.flags.get(name)!);
  }

  #definition({ name, after }: ChangeEntry, edit: string | undefined): FlagDefinition {
    const inFile = this.file.flags.get(name)!;
    const scope = { filters: this.filters, definitions: this.file };
    try {
      const flag = this.#patched(name, inFile.locked ? 'disabled' : after);
      const cause = edit ?? (inFile.locked && 'the config file has locked it');
      if (!cause || agreeOnWho(flag, inFile, scope)) return flag;
      return { ...limitedBy(inFile, flag, scope), limit: limitInWords(flag, cause) };
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      return this.#broken(name, error.problems[0]!.message);
    }
  }

  #patched(name: string, after: unknown): FlagDefinition {
    const patch = readOverrideData(name, after, this.filters);
    return applyPatch(this.file.flags.get(name)!, patch, 'override');
  }

  #broken(name: string, cause: string): FlagDefinition {
    const off = { rule: { filter: 'disabled' }, except: null };
    const flag = applyPatch(this.file.flags.get(name)!, off, 'override');
    return { ...flag, broken: `its override can't be used: ${cause}` };
  }

  /** Looks only where a fault can be: at overrides, segments, and flags that the file links. */
  #fit(
    flags: Flags,
    candidates: readonly FlagDefinition[],
    fallback: Fallback,
  ): Map<string, string> {
    const checker = (targets: Definitions): ReferenceChecker =>
      new ReferenceChecker(targets, this.filters);
    const linked = (this.#linkedInFile ??= checker(this.file).checkAll().linkedFlags);
    const overridden = [...this.#definitions.values()].map(({ name }) => name);
    const targets = { flags, segments: this.file.segments };
    const check = (names: readonly string[]): ReferenceChecker =>
      checker(targets).checkAll([...names, ...overridden, ...linked]);
    return fitOverrides(flags, candidates, check, fallback);
  }
}
