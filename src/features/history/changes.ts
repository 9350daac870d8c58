import { patchAsConfig } from '../../config/override-text';
import { asStored, checkOverrideData } from '../../config/read/read-override';
import { unknownFlag, type FlagDefinition } from '../../rules/flag';
import { newId } from '../../stores/sync/latest-entries';
import { holdingProcess } from '../../support/timers';
import type { Replica } from '../../stores/sync/replica';
import type { Draft, Entry, Query } from '../../stores/store';
import { checkArgument, checkOptions, isText, someText } from '../../support/arguments';
import type { Expectation } from '../../support/arguments';
import { ConfigError, ConflictError, FeaturesError, stateConflict } from '../../support/errors';
import { asDeclared, quote } from '../../support/words';
import { CHANGE_KIND, ruleIdOf, toChange } from './change';
import type { Change, ChangeEntry, ChangeOptions, HistoryOptions, RuleInput } from './change';
import { recordsOf } from './change-records';
import { isOffForAll } from '../../rules/audiences';
import type { LiveFlags } from '../live-flags';
import { merged } from '../overrides/override-data';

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

  /** The name as the file or the store has it. */
  declared(caller: string, name: string): string {
    checkArgument(caller, 'the name', name, someText);
    const { overrides } = this.live;
    return asDeclared(name, {
      has: (it) => overrides.file.flags.has(it) || !!this.live.lastChange(it),
    });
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

  /** The history, read a little at a time and only as far as the caller goes. Do not alter an entry. */
  async *entries(options: HistoryOptions): AsyncGenerator<ChangeEntry> {
    const expected = { name: aLabel, author: aLabel, limit: aCount(1), offset: aCount(0) };
    checkOptions('history', options, expected);
    const { author, limit = DEFAULT_LIMIT, offset = 0 } = options;
    const name = options.name && this.declared('history', options.name);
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

  /** `decide` runs on the store's latest state, and counts only if that is still the latest. */
  async write<Written extends Draft>(
    options: ChangeOptions,
    decide: () => Written[],
  ): Promise<(Written & Entry)[]> {
    return holdingProcess(this.checkCanWrite('set', options).write(decide));
  }

  /** The entry for a change to only what `given` names. Throws if it can't be made. */
  partialDraft(name: string, given: RuleInput, options: ChangeOptions): ChangeEntry {
    const { overrides } = this.live;
    const { rule, ...fields } = overrides.patchOf(given)!;
    let before = this.live.lastChange(name)?.after ?? null;
    const { limit, except } = this.live.snapshot.definitions.flags.get(name) ?? {};
    // The exceptions in force include the file's, which the override's own would hide again.
    if (rule && limit && except && overrides.patchOf(before)?.except !== undefined)
      before = merged(before, patchAsConfig({ except }));
    const after = merged(before, given);
    // What a kill keeps may be unreadable here, and must not hold it up.
    return rule && isOffForAll(rule) && Object.keys(fields).length === 0
      ? this.uncheckedDraft(name, after, options, true)
      : this.draft(name, after, options, !!rule);
  }

  /** The entry that gives the flag this whole override, as things stand. Throws if it can't. */
  draft(
    name: string,
    after: RuleInput | null,
    options: ChangeOptions,
    setsRule?: boolean,
  ): ChangeEntry {
    const entry = this.uncheckedDraft(name, after, options, setsRule);
    const flag = this.live.overrides.definitionWith(name, after);
    const message = flag && this.misfits([flag]).get(name);
    if (message) throw new ConfigError([{ path: 'rule', message }]);
    return entry;
  }

  /** Those of `candidates` that can't join the flags in force, by name, each with the reason. */
  misfits(candidates: readonly FlagDefinition[]): Map<string, string> {
    return this.live.overrides.misfits(this.live.snapshot.definitions, candidates);
  }

  /**
   * `draft`, for a caller that checks the references of a whole batch at once. Setting the rule ends
   * any limit by the file. By default a change does so if it has another rule than the one before.
   */
  uncheckedDraft(
    name: string,
    after: RuleInput | null,
    options: ChangeOptions,
    setsRule?: boolean,
  ): ChangeEntry {
    const before = this.live.lastChange(name)?.after ?? null;
    if (after !== null || before === null) this.checkIsChangeable(name);
    return {
      ...this.#nextChange(name, options),
      ...recordsOf(this.live, { name, before, after }, setsRule),
    };
  }

  /** A change that leaves an override as it is, to put an order in the history. No lock holds it up. */
  unchangingDraft(name: string, options: ChangeOptions): ChangeEntry {
    const last = this.live.lastChange(name)!;
    const { after, base, fingerprint, prerequisites } = last;
    const limit = this.live.snapshot.definitions.flags.get(name)?.limit ? 'kept' : undefined;
    const kept = { after, base, fingerprint, prerequisites, ruleId: ruleIdOf(last) };
    return { ...this.#nextChange(name, options), ...kept, limit };
  }

  #nextChange(name: string, options: ChangeOptions): Draft & Omit<Change, 'after'> {
    const { revision = 0, after: before = null } = this.live.lastChange(name) ?? {};
    this.checkRevision(name, options);
    return {
      id: newId(),
      kind: CHANGE_KIND,
      name,
      revision: revision + 1,
      before,
      author: options.author ?? null,
      comment: options.comment || null,
      created: new Date().toISOString(),
    };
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
    if (!flags.has(name)) throw unknownFlag(name, flags);
  }
}
