// Tells whether the config file has been edited under an override, which then needs the file to agree.
import { createHash } from 'node:crypto';
import { OTHER_ENVIRONMENTS, type Config } from '../../config/read/read-config';
import { variablesOf } from '../../config/read/variables';
import type { Draft } from '../../stores/store';
import { newId } from '../../stores/sync/latest-entries';
import { cached } from '../../support/cached';
import { fold } from '../../support/words';
import { ruleIdOf, type ChangeEntry, type Fingerprint } from '../history/change';
import { digestOfPart } from '../history/digests';

/** The kind of the store's entries that say what the file has done since a flag's rule was set. */
export const NOTE_KIND = 'file-note';

interface Finding {
  ruleId: string;
  /** The file that the override first met, for a change that does not say. */
  fingerprint: Fingerprint | undefined;
  /** It stays true when the edit is taken back. */
  isEdited: boolean;
}

type Note = Draft & Finding;
type StoredChange = ChangeEntry & { readonly decided?: unknown };

const editKey = (ruleId: string): string => `${ruleId} edited`;

/** The id is mixed in, since a variable may hold a secret. */
const digestOfValue = (ruleId: string, text: string): string =>
  createHash('sha256').update(`${ruleId} ${text}`).digest('base64url').slice(0, 16);

export class FileEdits {
  /** What this process has seen for itself, by flag. It may be unable to tell the store. */
  readonly #findings = new Map<string, Finding>();
  readonly #digests = new Map<string, Fingerprint['digests']>();
  readonly #environment: string;
  #file!: Config;
  #loaded = 0;
  /** The rules and edits that the store had when the file was loaded, once it has answered. */
  #storedAtLoad: ReadonlySet<string> | undefined;

  constructor(
    environment: string,
    private readonly latest: (kind: string, name: string) => Draft | undefined,
  ) {
    this.#environment = fold(environment);
  }

  fileLoaded(file: Config): void {
    this.#file = file;
    this.#loaded = Date.now();
    this.#storedAtLoad = undefined;
    this.#digests.clear();
  }

  /** The store has answered a call that was made after the file was loaded. */
  storeAnswered(overrides: () => readonly ChangeEntry[]): void {
    this.#storedAtLoad ??= new Set(
      overrides().flatMap((change) => {
        const ruleId = ruleIdOf(change);
        return this.#noteOn(change)?.isEdited ? [ruleId, editKey(ruleId)] : ruleId;
      }),
    );
  }

  /** The flag as the file has it now. `undefined` if it is not there. */
  fingerprint(name: string, ruleId: string): Fingerprint | undefined {
    const flag = this.#file.flags.get(name);
    if (!flag) return undefined;
    const variables = variablesOf(flag).flatMap((variable) => {
      const text = this.#file.variables.get(variable);
      return text === undefined ? [] : [[variable, digestOfValue(ruleId, text)] as const];
    });
    return {
      digests: cached(this.#digests, name, () => this.#digestsOf(name)),
      environment: this.#environment,
      variables: Object.fromEntries(variables),
    };
  }

  /** What has changed under this override, if anything, as a clause. */
  find(change: StoredChange): string | undefined {
    const [{ name }, ruleId, note] = [change, ruleIdOf(change), this.#noteOn(change)];
    const now = this.fingerprint(name, ruleId);
    let finding = this.#findings.get(name);
    if (!finding || finding.ruleId !== ruleId)
      this.#findings.set(name, (finding = { ruleId, fingerprint: now, isEdited: false }));
    const then = change.fingerprint ?? note?.fingerprint ?? (finding.fingerprint ??= now);

    // A file from before the override, or from before another process saw the edit, is merely old.
    const isFileNewer = this.#isOlderThanFile(ruleId, change.decided);
    finding.isEdited ||= isFileNewer && (!now || this.#digestIn(now) !== this.#digestIn(then!));
    const isNoted = note?.isEdited && this.#isOlderThanFile(editKey(ruleId), note.decided);
    if (finding.isEdited || isNoted) return 'the config file has been edited';

    if (!isFileNewer || then?.environment !== this.#environment) return undefined;
    const variable = Object.entries(now!.variables).find(
      ([each, digest]) => then.variables[each] !== digest,
    );
    return variable && `the environment variable ${variable[0]} has been given another value`;
  }

  /** The entry that tells the store what `find` has seen and it does not know, if there is any. */
  noteFor(change: ChangeEntry): Note | undefined {
    const [finding, note] = [this.#findings.get(change.name)!, this.#noteOn(change)];
    const isNews = finding.isEdited ? !note?.isEdited : !change.fingerprint && !note;
    if (!isNews || !(finding.isEdited || finding.fingerprint)) return undefined;
    const fingerprint = note?.fingerprint ?? (change.fingerprint ? undefined : finding.fingerprint);
    return {
      id: newId(),
      kind: NOTE_KIND,
      name: change.name,
      author: null,
      ...finding,
      fingerprint,
    };
  }

  #noteOn(change: ChangeEntry): Note | undefined {
    const note = this.latest(NOTE_KIND, change.name) as Note | undefined;
    return note?.ruleId === ruleIdOf(change) ? note : undefined;
  }

  /** The store's clock may be fast, and a lost entry can be written back late, so either sign counts. */
  #isOlderThanFile(key: string, decided: unknown): boolean {
    return (this.#storedAtLoad?.has(key) ?? true) || Number(decided) < this.#loaded;
  }

  #digestIn({ digests }: Fingerprint): string | undefined {
    return digests[
      Object.hasOwn(digests, this.#environment) ? this.#environment : OTHER_ENVIRONMENTS
    ];
  }

  #digestsOf(name: string): Fingerprint['digests'] {
    const digests = [...this.#file.written(name)!].map(([environment, flag]) => {
      const [rule, except = ''] = [digestOfPart(flag, 'rule'), digestOfPart(flag, 'except')];
      return [environment, `${rule}${except}`] as const;
    });
    return Object.fromEntries(digests);
  }
}
