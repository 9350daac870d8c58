import { promises as fs, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { FeaturesError, messageOf } from '../../support/errors';
import { checkRoomToCompile } from '../heap-room';
import { formatState, parseState, unlessMissing, type State } from '../state-file';
import { keyOf, type Entry } from '../store';
import { writeFileAtomic } from '../../support/libraries';
import { IDENTITY_KIND } from './identity';

export interface BackupState extends State {
  /** The label of the store that it is a copy of. */
  origin: string;
}

function read(path: string): BackupState {
  const state = parseState<BackupState>('It', readFileSync(path));
  checkRoomToCompile('It', state.entries);
  return state;
}

/** The local copy of a store's state. Its failures are reported, and stop nothing. */
export class BackupFile {
  #lastFailure: unknown;
  /** What we last wrote. Parsing that again would put every long list in the heap twice. */
  #written: Buffer | undefined;

  constructor(
    readonly path: string,
    private readonly report: (problem: FeaturesError) => void,
  ) {}

  /** After a deploy with a wrong URL is rolled back, the right backup is the one that was set aside. */
  loadFor(origin: string): BackupState | undefined {
    const saved = this.#load();
    if (!saved || saved.origin === origin) return saved;
    try {
      const aside = read(`${this.path}.other`);
      const keys = new Set(saved.entries.filter(({ kind }) => kind === IDENTITY_KIND).map(keyOf));
      const isUnrelated = !aside.entries.some((entry) => keys.has(keyOf(entry)));
      return aside.origin === origin && isUnrelated ? aside : saved;
    } catch {
      return saved;
    }
  }

  /** Keeps the copy of a store that is no longer ours, unless another process just did. */
  async setAsideIfHolding(entries: readonly Entry[]): Promise<void> {
    if (JSON.stringify(this.#load()?.entries) !== JSON.stringify(entries)) return;
    await fs.rename(this.path, `${this.path}.other`).catch(() => {});
  }

  /** Returns whether it worked. */
  async save(state: BackupState): Promise<boolean> {
    try {
      await this.#write(Buffer.from(formatState(state)), state.origin);
      this.#lastFailure = undefined;
      return true;
    } catch (error) {
      this.#fail('was not saved', error);
      return false;
    }
  }

  #load(): BackupState | undefined {
    try {
      return read(this.path);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') this.#fail('was passed over', error);
      return undefined;
    }
  }

  /** Looks at what is there each time, since a newer release may have written it meanwhile. */
  async #write(bytes: Buffer, origin: string): Promise<void> {
    const present = await fs.readFile(this.path).catch(unlessMissing);
    const isOurs = !present || present.equals(this.#written ?? bytes);
    this.#written = bytes;
    if (present?.equals(bytes)) return;
    try {
      const isOthers = !isOurs && parseState<BackupState>('It', present).origin !== origin;
      if (isOthers) await fs.rename(this.path, `${this.path}.other`).catch(unlessMissing);
    } catch (error) {
      if ((error as FeaturesError).code !== 'STORE_DAMAGED') throw error;
      await fs.rename(this.path, `${this.path}.damaged`).catch(unlessMissing);
    }
    await fs.mkdir(dirname(this.path), { recursive: true });
    await writeFileAtomic()(this.path, bytes);
  }

  #fail(effect: string, cause: unknown): void {
    const { code = 'unknown' } = cause as { code?: string };
    if (code === this.#lastFailure) return;
    this.#lastFailure = code;
    const detail = code === 'STORE_DAMAGED' ? 'It is damaged.' : messageOf(cause);
    const message = `The backup ${this.path} ${effect}. ${detail}`;
    this.report(new FeaturesError('BACKUP_FAILED', message, { cause }));
  }
}
