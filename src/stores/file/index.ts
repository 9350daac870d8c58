import { promises as fs, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { checkArgument, invalidArgument, someText } from '../../support/arguments';
import { FeaturesError } from '../../support/errors';
import { formatState, parseState, unlessMissing, type State } from '../state-file';
import { defineStore, keyOf, matches, type Store } from '../store';
import type { Connection, RawAccess, Entry, Head, Query, Subscriber, Update } from '../store';
import { pollFile } from '../../support/poll-file';
import { appendLine, walkBack, type Pointer } from './history';
import { replaceExclusively } from './lock';
import { isMountedAlone } from './mounts';

const POLL_MS = 100;
const MOST_LINKS = 8;

interface FileState extends State {
  /** The history's last line. */
  last: Pointer | null;
}

/**
 * A store in a local file, with its history beside it. Several processes can share it.
 * @example createFeatures({ config, store: fileStore('data/features.json') });
 */
export function fileStore(path: string): Store {
  checkArgument('fileStore', 'the path', path, someText);
  if (/:\/\/|^[\w.-]{2,}:\d+$/.test(path)) {
    throw invalidArgument(
      'fileStore',
      'that is an address, not a path. Check it for stray quotes or spaces.',
    );
  }
  const target = followLinks(resolve(path));
  const label = `The store ${target}`;
  return defineStore({ label, connect: (report) => new FileConnection(target, label, report) });
}

/** Deploy tools link a shared file into each release, and a rename would replace the link. */
function followLinks(path: string, followed = 0): string {
  try {
    const target = resolve(realpathSync(dirname(path)), readlinkSync(path));
    return followed < MOST_LINKS ? followLinks(target, followed + 1) : path;
  } catch {
    return path;
  }
}

const wholeOf = ({ last, entries }: FileState): Update => ({
  head: last?.id ?? '',
  entries,
  isWhole: true,
});

class FileConnection implements Connection {
  readonly #history: string;
  /** Where the last list ended, so that the next batch need not walk there again. */
  #listedTo: { id: string; line: Pointer } | undefined;
  #parsed: { bytes: Buffer; state: FileState } | undefined;

  constructor(
    private readonly path: string,
    private readonly label: string,
    report?: (problem: FeaturesError) => void,
  ) {
    this.#history = `${path}.history`;
    if (!isMountedAlone(path)) return;
    // A write replaces the file, and such a mount goes on showing the old one.
    const cause = `${label} is mounted on its own, so changes can't be made here and will not arrive.`;
    report?.(new FeaturesError('STORE_SETUP', `${cause} Mount its folder instead.`));
  }

  get access(): RawAccess {
    return { kind: 'file', path: this.path };
  }

  peek(): Update {
    try {
      return wholeOf(this.#parse(readFileSync(this.path)));
    } catch (error) {
      return wholeOf(this.#parse(unlessMissing(error)));
    }
  }

  async read(known: Head | undefined): Promise<Update> {
    const update = wholeOf(await this.#state());
    return update.head === known ? { head: known, entries: [], isWhole: false } : update;
  }

  append(after: Head, entries: readonly Entry[]): Promise<boolean> {
    return replaceExclusively(this.path, async () => {
      const state = await this.#state();
      if (wholeOf(state).head !== after) return undefined;
      const last = await appendLine(this.#history, state.last, entries);
      if (!last) return undefined;
      const latest = new Map([...state.entries, ...entries].map((entry) => [keyOf(entry), entry]));
      const next: FileState = { last, entries: [...latest.values()] };
      const bytes = Buffer.from(formatState(next));
      // Parsing what we wrote would put a second copy of every long list in the heap.
      this.#parsed = { bytes, state: next };
      return bytes;
    });
  }

  async list(query: Query): Promise<Entry[]> {
    const found: Entry[] = [];
    const { before } = query;
    let { offset, mostBytes: room = Infinity } = query;
    let isOlder = before === undefined;
    const start = this.#listedTo?.id === before && this.#listedTo?.line;
    await walkBack(this.#history, start || (await this.#state()).last, (entry, line) => {
      const isWanted = isOlder && matches(entry, query) && offset-- <= 0;
      isOlder ||= entry.id === before;
      if (!isWanted) return false;
      this.#listedTo = { id: entry.id, line };
      return found.push(entry) >= query.limit || (room -= line.length) <= 0;
    });
    return found;
  }

  async find(id: string): Promise<Entry | undefined> {
    let found: Entry | undefined;
    const { last } = await this.#state();
    await walkBack(this.#history, last, (entry) => entry.id === id && !!(found = entry));
    return found;
  }

  subscribe(subscriber: Subscriber): () => void {
    let lastSeen: string | undefined;
    return pollFile(this.path, POLL_MS, (seen) => {
      if (seen !== lastSeen) subscriber.push();
      lastSeen = seen;
    });
  }

  async #state(): Promise<FileState> {
    return this.#parse(await fs.readFile(this.path).catch(unlessMissing));
  }

  /** A store that has no file yet is empty. */
  #parse(bytes: Buffer | undefined): FileState {
    if (!bytes) return { last: null, entries: [] };
    if (!this.#parsed?.bytes.equals(bytes))
      this.#parsed = { bytes, state: parseState(this.label, bytes) };
    return this.#parsed.state;
  }
}
