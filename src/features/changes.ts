import { asStored, readOverrideData } from '../config/read-override';
import { describeUnknownFlag } from '../rules/flag';
import { newId } from '../stores/ledger';
import { holdingProcess } from '../stores/link';
import type { Replica } from '../stores/replica';
import { checkArgument, checkOptions, isText, someText } from '../support/arguments';
import type { Expectation } from '../support/arguments';
import { ConflictError, FeaturesError } from '../support/errors';
import { quote } from '../support/words';
import { CHANGE_KIND, toChange } from './change';
import type { Change, ChangeEntry, ChangeOptions, HistoryOptions, RuleInput } from './change';
import type { LiveFlags } from './live-flags';

const DEFAULT_LIMIT = 20;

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

/** Checks changes to flags, writes them to the store, and reads them back. */
export class Changes {
  constructor(private readonly live: LiveFlags) {}

  async set(name: string, rule: RuleInput, options: ChangeOptions = {}): Promise<Change> {
    const replica = this.#writable('set', options);
    checkArgument('set', 'the name', name, someText);
    // As given, before JSON can hide a mistake such as an id that has lost digits.
    readOverrideData(name, rule, this.live.overlay.filters);
    return this.#write(replica, name, asStored(rule) as RuleInput, options);
  }

  async reset(name: string, options: ChangeOptions = {}): Promise<Change> {
    const replica = this.#writable('reset', options);
    checkArgument('reset', 'the name', name, someText);
    return this.#write(replica, name, null, options);
  }

  async revert(id: string, options: ChangeOptions = {}): Promise<Change> {
    const replica = this.#writable('revert', options);
    checkArgument('revert', "the change's id", id, aLabel);
    const entry = await holdingProcess(replica.link.call((store) => store.find(id)));
    if (entry?.kind !== CHANGE_KIND) {
      throw new FeaturesError(
        'UNKNOWN_CHANGE',
        `The history has no change with the id ${quote(id)}.`,
      );
    }
    const { name, before } = toChange(entry);
    return this.#write(this.#writable('revert', options), name, before, options);
  }

  async history(options: HistoryOptions = {}): Promise<Change[]> {
    const expected = { name: aLabel, author: aLabel, limit: aCount(1), offset: aCount(0) };
    checkOptions('history', options, expected);
    const { name, author, limit = DEFAULT_LIMIT, offset = 0 } = options;
    const link = this.#open('history')?.link;
    if (!link) return [];
    const query = { kind: CHANGE_KIND, name, author, limit, offset };
    return (await holdingProcess(link.call((store) => store.list(query)))).map(toChange);
  }

  #open(caller: string): Replica | undefined {
    if (this.live.closing) throw new FeaturesError('CLOSED', `${caller}() came after close().`);
    return this.live.replica;
  }

  #writable(caller: string, options: ChangeOptions): Replica {
    checkOptions(caller, options, { author: aLabel, comment: aComment, revision: aCount(0) });
    const replica = this.#open(caller);
    if (replica) return replica;
    const fix = "Pass one to createFeatures, such as store: fileStore('data/features.json').";
    throw new FeaturesError('NO_STORE', `${caller}() needs a store to keep the change in. ${fix}`);
  }

  async #write(
    replica: Replica,
    name: string,
    after: RuleInput | null,
    { author, comment, revision: expected }: ChangeOptions,
  ): Promise<Change> {
    // Runs on the store's latest state, and the write counts only if that is still the latest.
    const decide = (): ChangeEntry => {
      const last = replica.latest(CHANGE_KIND, name) as ChangeEntry | undefined;
      const { revision = 0, after: before = null, decided = 0 } = last ?? {};
      if (after !== null || before === null) this.#checkIsChangeable(name);
      if (expected !== undefined && expected !== revision) {
        throw new ConflictError(name, expected, revision, last?.author);
      }
      this.live.overlay.check(this.live.snapshot.definitions, name, after);
      return {
        id: newId(),
        kind: CHANGE_KIND,
        name,
        revision: revision + 1,
        before,
        after,
        author: author ?? null,
        comment: comment || null,
        created: new Date().toISOString(),
        // Later than the last one, even if that came from a clock that runs fast.
        decided: Math.max(Date.now(), decided + 1),
      };
    };
    // No need to ask the store about a flag that the file rules out.
    if (after !== null) this.#checkIsChangeable(name);
    return toChange(await holdingProcess(replica.write(decide)));
  }

  #checkIsChangeable(name: string): void {
    const { flags } = this.live.overlay.file;
    if (flags.get(name)?.locked) {
      const message = `The flag ${quote(name)} is locked, so only the config file can change it.`;
      throw new FeaturesError('FEATURE_LOCKED', message, { flag: name });
    }
    if (!flags.has(name)) {
      throw new FeaturesError('UNKNOWN_FEATURE', describeUnknownFlag(name, flags.keys()), {
        flag: name,
      });
    }
  }
}
