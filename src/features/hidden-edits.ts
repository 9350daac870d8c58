// Notices an edit to the config file that has no effect, because an override replaces that field.
import { variablesOf } from '../config/read/variables';
import type { FlagDefinition } from '../rules/flag';
import { fold, joinWords, quote } from '../support/words';
import type { ChangeEntry, FileRecord } from './change';
import { DECIDING_FIELDS, fieldDigest, fieldDigests } from './field-digests';
import type { DecidingField, FieldDigests } from './field-digests';
import { isOffForAll } from './kills';
import type { Overrides } from './overrides';
import { ELSEWHERE } from '../config/read/read-config';

export interface HiddenEdit {
  name: string;
  fields: DecidingField[];
  /** Differs for another edit, and not for a later change that hides the same one. */
  cause: string;
  /** The override has turned the flag off, and the file would turn it on. */
  isKill: boolean;
}

export interface FlagSource {
  readonly overrides: Overrides;
  readonly environment: string;
  lastChange(name: string): ChangeEntry | undefined;
}

/** The file that a flag's override is known to have been meant for. */
interface Baseline {
  change: ChangeEntry;
  digests: FieldDigests;
}

export function hiddenEditInWords({ name, fields, isKill }: HiddenEdit): string {
  const what = joinWords(
    fields.map((field) => (field === 'rule' ? 'rule' : quote(field))),
    'and',
  );
  return [
    `has an override that hides an edit to its ${what} in the config file.`,
    ...(isKill ? ['The override turned the flag off, and the file would turn it back on.'] : []),
    `To make the file win, run "express-features reset ${name}" with your --store,`,
    'or give the flag "locked: true" in the file, which needs no store.',
  ].join(' ');
}

const recordedFor = ({ digests }: FileRecord, environment: string): FieldDigests =>
  digests[Object.hasOwn(digests, environment) ? environment : ELSEWHERE]!;

export class HiddenEdits {
  readonly #baselines = new Map<string, Baseline>();
  /** By flag, the cause that has been reported. */
  #reported = new Map<string, string>();

  /** The command only guesses the store's environment, unless it is told. */
  constructor(
    private readonly source: FlagSource,
    private readonly isEnvironmentSure: boolean,
  ) {}

  find(name: string): HiddenEdit | undefined {
    const change = this.source.lastChange(name);
    const flag = this.source.overrides.file.flags.get(name);
    if (!change || change.after === null || !flag) return undefined;
    const environment = this.#environmentOf(change);
    const isOurs = environment === fold(this.source.environment);
    // Only a variable makes the flag in force differ from the written one, which costs a parse.
    const written =
      isOurs && variablesOf(flag).length === 0 ? flag : this.#written(name, environment);
    const now = fieldDigests(written);
    const baseline = this.#baselineOf(change, environment, now);
    const { hidden, agreed } = this.#compare(
      change,
      baseline.digests,
      now,
      isOurs ? flag : written,
    );
    // Once the file has caught up with the override, going back is an edit too.
    for (const field of agreed) baseline.digests = { ...baseline.digests, [field]: now[field] };
    if (hidden.length === 0 || (isOurs ? flag : written).locked) return undefined;
    const cause = hidden.map((field) => `${field}:${now[field]}`).join();
    const { rule } = this.source.overrides.patchOf(name, change.after) || {};
    const isKill = !!rule && isOffForAll(rule) && !isOffForAll(written.rule);
    return { name, fields: hidden, cause, isKill };
  }

  /** The edits that have come to be hidden since the last call. */
  findNew(changes: readonly ChangeEntry[]): HiddenEdit[] {
    const edits = changes.flatMap(({ name }) => this.find(name) ?? []);
    const earlier = this.#reported;
    this.#reported = new Map(edits.map(({ name, cause }) => [name, cause]));
    return edits.filter(({ name, cause }) => earlier.get(name) !== cause);
  }

  /** For a change that is made in view of the file as it is. */
  freshRecord(name: string): FileRecord {
    const versions = [...(this.source.overrides.file.written(name) ?? [])];
    const environment = this.isEnvironmentSure
      ? fold(this.source.environment)
      : this.source.lastChange(name)?.file?.environment;
    return {
      ...(environment && { environment }),
      digests: Object.fromEntries(versions.map(([key, flag]) => [key, fieldDigests(flag)])),
    };
  }

  /** For a change on top of the present override. An edit that is hidden stays so. */
  carriedRecord(name: string): FileRecord {
    const record = this.freshRecord(name);
    const edit = this.find(name);
    if (!edit) return record;
    const environment = this.#environmentOf(this.source.lastChange(name)!);
    const { digests: old } = this.#baselines.get(name)!;
    const carried = Object.fromEntries(edit.fields.map((field) => [field, old[field]]));
    const digests = { ...recordedFor(record, environment), ...carried };
    return { ...record, digests: { ...record.digests, [environment]: digests } };
  }

  #environmentOf({ file }: ChangeEntry): string {
    return (!this.isEnvironmentSure && file?.environment) || fold(this.source.environment);
  }

  #written(name: string, environment: string): FlagDefinition {
    const versions = this.source.overrides.file.written(name)!;
    return versions.get(environment) ?? versions.get(ELSEWHERE)!;
  }

  #baselineOf(change: ChangeEntry, environment: string, now: FieldDigests): Baseline {
    const last = this.#baselines.get(change.name);
    if (last?.change.id === change.id) return last;
    // 0.1 and 0.2 record nothing, so their changes go by the file that this process met them with.
    const isNextStep = change.step !== undefined && change.before !== null;
    const unrecorded = (isNextStep && last?.digests) || now;
    const digests = (change.file && recordedFor(change.file, environment)) ?? unrecorded;
    const baseline = { change, digests };
    this.#baselines.set(change.name, baseline);
    return baseline;
  }

  /** Sorts the fields that the file has changed and the override replaces. */
  #compare(
    change: ChangeEntry,
    then: FieldDigests,
    now: FieldDigests,
    inFile: FlagDefinition,
  ): Record<'hidden' | 'agreed', DecidingField[]> {
    const edited = DECIDING_FIELDS.filter((field) => then[field] !== now[field]);
    const patch = edited.length > 0 && this.source.overrides.patchOf(change.name, change.after);
    if (!patch) return { hidden: [], agreed: [] };
    const replaced = edited.filter((field) => patch[field] !== undefined);
    const agreed = replaced.filter(
      (field) => fieldDigest(field, patch[field]) === fieldDigest(field, inFile[field]),
    );
    return { hidden: replaced.filter((field) => !agreed.includes(field)), agreed };
  }
}
