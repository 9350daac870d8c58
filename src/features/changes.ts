import { patchData } from '../config/override-text';
import { fieldsOf } from '../config/read/read-flag';
import { asStored, checkOverrideData } from '../config/read/read-override';
import { variablesOf } from '../config/read/variables';
import { unknownFlag, type FlagDefinition } from '../rules/flag';
import { newId } from '../stores/sync/latest-entries';
import { holdingProcess } from '../support/timers';
import type { Replica } from '../stores/sync/replica';
import type { Draft, Entry, Query } from '../stores/store';
import { checkArgument, checkOptions, isText, someText } from '../support/arguments';
import type { Expectation } from '../support/arguments';
import { ConfigError, ConflictError, FeaturesError, stateConflict } from '../support/errors';
import { quote } from '../support/words';
import { CHANGE_KIND, toChange } from './change';
import type { Change, ChangeEntry, ChangeOptions, HistoryOptions, RuleInput } from './change';
import type { LiveFlags } from './live-flags';
import { prerequisitesToRecord } from './prerequisites';

const DEFAULT_LIMIT = 20;
/** Each change holds its flag's lists twice, so a few can fill a small heap. */
const BATCH_BYTES = 2 * 1024 * 1024;

/** Stores index these, and none of them takes every character or any length. */
const aLabel: Expectation = [
  'one line of up to 200 characters',
  (value) => isText(value) && /^[^\p{Cc}\p{Cs}]{1,200}$/u.test(value),
];
const aComment: Expectation = [
  'a string of up to 10,000 characters',
  (value) => typeof value === 'string' && value.length <= 10_000,
];
const aCount = (least: number): Expectation => [
  `a whole number, ${least} or more`,
  (value) => Number.isSafeInteger(value) && (value as number) >= least,
];

export const CHANGE_OPTIONS = { author: aLabel, comment: aComment, revision: aCount(0) };

/** Checks changes to flags, writes them to the store, and reads them back. */
export class Changes {
  constructor(private readonly live: LiveFlags) {}

  async set(name: string, rule: RuleInput, options: ChangeOptions = {}): Promise<Change> {
    this.checkCanWrite('set', options);
    checkArgument('set', 'the name', name, someText);
    return this.apply(name, this.toOverride(name, rule), options);
  }

  async reset(name: string, options: ChangeOptions = {}): Promise<Change> {
    this.checkCanWrite('reset', options);
    checkArgument('reset', 'the name', name, someText);
    return this.apply(name, null, options);
  }

  async revert(id: string, options: ChangeOptions = {}): Promise<Change> {
    this.checkCanWrite('revert', options);
    const { name, before } = await this.find(id);
    return this.#store(options, () => this.draft(name, before, options));
  }

  async find(id: string): Promise<Change> {
    checkArgument('revert', "the change's id", id, aLabel);
    const entry = await this.#open('revert')?.lookUp((store) => store.find(id));
    if (entry?.kind === CHANGE_KIND) return toChange(entry);
    throw new FeaturesError(
      'UNKNOWN_CHANGE',
      `The history has no change with the id ${quote(id)}.`,
    );
  }

  async history(options: HistoryOptions = {}): Promise<Change[]> {
    const changes: Change[] = [];
    for await (const entry of this.entries(options)) changes.push(toChange(entry));
    return changes;
  }

  /** The history, read a little at a time and only as far as the caller goes. Do not alter an entry. */
  async *entries(options: HistoryOptions): AsyncGenerator<ChangeEntry> {
    const expected = { name: aLabel, author: aLabel, limit: aCount(1), offset: aCount(0) };
    checkOptions('history', options, expected);
    const { name, author, limit = DEFAULT_LIMIT, offset = 0 } = options;
    let query: Query = { kind: CHANGE_KIND, name, author, limit, offset, mostBytes: BATCH_BYTES };
    while (query.limit > 0) {
      const batch = (await this.#open('history')?.lookUp((store) => store.list(query))) ?? [];
      if (batch.length === 0) return;
      yield* batch as Draft[] as ChangeEntry[];
      query = { ...query, limit: query.limit - batch.length, offset: 0, before: batch.at(-1)!.id };
    }
  }

  /** A rule as the store will keep it. Throws if the flag can't be given it. */
  toOverride(name: string, rule: unknown): RuleInput {
    this.checkIsChangeable(name);
    // As given, before JSON can hide a mistake such as an id that has lost digits.
    checkOverrideData(name, rule, this.live.overrides.filters);
    return asStored(rule) as RuleInput;
  }

  /** Gives the flag a whole new override, which owes nothing to the one before. */
  apply(name: string, after: RuleInput | null, options: ChangeOptions): Promise<Change> {
    return this.#store(options, () => this.overruleFile(this.draft(name, after, options)));
  }

  async #store(options: ChangeOptions, draft: () => ChangeEntry): Promise<Change> {
    const [entry] = await this.write(options, () => [draft()]);
    return toChange(entry!);
  }

  /** The same change, meant to replace the file as it is now. That ends any `OVERRIDE_HIDES_FILE`. */
  overruleFile<Drafted extends Draft>(draft: Drafted): Drafted {
    return draft.file ? { ...draft, file: this.live.hiddenEdits.freshRecord(draft.name) } : draft;
  }

  /** `decide` runs on the store's latest state, and counts only if that is still the latest. */
  async write<Written extends Draft>(
    options: ChangeOptions,
    decide: () => Written[],
  ): Promise<(Written & Entry)[]> {
    return holdingProcess(this.checkCanWrite('set', options).write(decide));
  }

  /** The entry for a change, as things stand. Throws if it can't be made. */
  draft(name: string, after: RuleInput | null, options: ChangeOptions): ChangeEntry {
    const entry = this.uncheckedDraft(name, after, options);
    const flag = this.live.overrides.definitionWith(name, after);
    const message = flag && this.misfits([flag]).get(name);
    if (message) throw new ConfigError([{ path: 'rule', message }]);
    return entry;
  }

  /** Those of `candidates` that can't join the flags in force, by name, each with the reason. */
  misfits(candidates: readonly FlagDefinition[]): Map<string, string> {
    return this.live.overrides.misfits(this.live.snapshot.definitions, candidates);
  }

  /** `draft`, for a caller that checks the references of a whole batch at once. */
  uncheckedDraft(name: string, after: RuleInput | null, options: ChangeOptions): ChangeEntry {
    const { revision = 0, after: before = null } = this.live.lastChange(name) ?? {};
    if (after !== null || before === null) this.checkIsChangeable(name);
    this.checkRevision(name, options);
    return {
      id: newId(),
      kind: CHANGE_KIND,
      name,
      revision: revision + 1,
      before,
      after,
      author: options.author ?? null,
      comment: options.comment || null,
      created: new Date().toISOString(),
      base: this.#baseOf(name, before, after),
      ...(after !== null && this.#recordsFor(name, after)),
    };
  }

  #baseOf(name: string, ...overrides: (RuleInput | null)[]): RuleInput | undefined {
    const { overrides: reader, isGuest } = this.live;
    const inFile = reader.file.flags.get(name);
    // The command may have another environment, or other variables, than the app.
    if (
      !inFile ||
      (isGuest && (variablesOf(inFile).length > 0 || reader.file.written(name)!.size > 1))
    )
      return undefined;
    // A rule that counts on neither side is left out, since it may be long.
    const isHidden = overrides.every((override) => reader.patchOf(name, override)?.rule);
    const fields = { ...fieldsOf(inFile), locked: undefined };
    const rule = isHidden ? { filter: 'disabled' } : inFile.rule;
    return JSON.parse(JSON.stringify(patchData({ ...fields, rule }))) as RuleInput;
  }

  #recordsFor(name: string, after: RuleInput): Pick<ChangeEntry, 'file' | 'prerequisites'> {
    const { hiddenEdits, overrides, snapshot } = this.live;
    const flag = snapshot.definitions.flags.get(name)!;
    const prerequisites = prerequisitesToRecord(flag, after, overrides);
    return { file: hiddenEdits.carriedRecord(name), ...(prerequisites && { prerequisites }) };
  }

  checkRevision(name: string, { revision: expected }: ChangeOptions): void {
    const { revision = 0, author } = this.live.lastChange(name) ?? {};
    if (expected !== undefined && expected !== revision)
      throw new ConflictError(name, expected, revision, author);
  }

  conflict(name: string, message: string): ConflictError {
    return stateConflict(name, this.live.revisionOf(name), message);
  }

  checkCanWrite(caller: string, options: ChangeOptions): Replica {
    checkOptions(caller, options, CHANGE_OPTIONS);
    const replica = this.#open(caller);
    if (replica) return replica;
    const fix = "Pass one to createFeatures, such as store: fileStore('data/features.json').";
    throw new FeaturesError(
      'NO_STORE',
      `Changing a flag needs a store to keep the change in. ${fix}`,
    );
  }

  #open(caller: string): Replica | undefined {
    if (this.live.closing) throw new FeaturesError('CLOSED', `${caller}() came after close().`);
    return this.live.replica;
  }

  checkIsChangeable(name: string): void {
    const { flags } = this.live.overrides.file;
    if (flags.get(name)?.locked) {
      const message = `The flag ${quote(name)} is locked, so only the config file can change it.`;
      throw new FeaturesError('FEATURE_LOCKED', message, { flag: name });
    }
    if (!flags.has(name)) {
      throw unknownFlag(name, flags);
    }
  }
}
