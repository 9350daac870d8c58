import type { FeaturesError } from '../../support/errors';
import { longestText, tooLarge } from '../../support/heap';
import { parseEntries } from '../heap-room';
import { checkFormat, damaged, FORMAT, matches } from '../store';
import type { Connection, RawAccess, Entry, Head, Query, Subscriber, Update } from '../store';
import type { Keys } from './keys';
import { Link, type Command } from './link';
import { asRefusal } from './refusals';
import { APPEND, CLOCK, FIND, LIST, READ } from './scripts';
import type { Source } from './source';
import { hasOnlyUnprefixedKeys, unprefixedKeysProblem } from './unprefixed-keys';

type Text = string | Buffer | null;

export class RedisConnection implements Connection {
  #keys: Keys;
  #link: Link | undefined;
  #linkDatabase: number | undefined;

  /** `oldKeys` are where version 0.1 may have put the data. They are looked for once. */
  constructor(
    private readonly label: string,
    private readonly source: Source,
    private readonly ownKeys: Keys,
    private oldKeys: Keys | undefined,
    private readonly report?: (problem: FeaturesError) => void,
  ) {
    this.#keys = ownKeys;
  }

  get access(): RawAccess {
    return { kind: 'redis', keyOf: this.ownKeys.keyOf, send: (command) => this.#send(command) };
  }

  async read(known: Head | undefined): Promise<Update> {
    if ((await this.#head()) === known) return { head: known, entries: [], isWhole: false };
    const reply = await this.#run(READ, [known ?? '', String(longestText())]);
    const [format, head, isWhole, texts] = reply as [Text, Text, unknown, Text[] | null];
    checkFormat(this.label, String(format));
    const wereKeysJustMoved = String(head) === '' && this.#keys !== this.ownKeys;
    if (wereKeysJustMoved) return this.read(known);
    if (!texts) throw tooLarge(this.label);
    const entries = parseEntries(this.label, texts);
    return { head: String(head), entries, isWhole: Number(isWhole) === 1 };
  }

  async append(after: Head, entries: readonly Entry[]): Promise<boolean> {
    const fields = entries.flatMap((entry) => {
      return [entry.id, entry.kind, entry.name, entry.author ?? '', JSON.stringify(entry)];
    });
    return Number(await this.#run(APPEND, [after, this.#keys.channel, ...fields])) === 1;
  }

  async list(query: Query): Promise<Entry[]> {
    await this.#head();
    const { kind, name = '', author = '', offset, limit } = query;
    const { mostBytes = Number.MAX_SAFE_INTEGER, before = '' } = query;
    const prefix = [kind, name, author, ''].join('\0');
    const marks = Object.entries({ kind, name, author })
      .filter(([, value]) => value !== '')
      .map(([field, value]) => `"${field}":${JSON.stringify(value)}`);
    const reply = await this.#run(LIST, [
      prefix,
      ...[offset, limit, mostBytes].map(String),
      before,
      ...marks,
    ]);
    return parseEntries(this.label, reply as Text[]).filter((entry) => matches(entry, query));
  }

  async find(id: string): Promise<Entry | undefined> {
    await this.#head();
    const reply = await this.#run(FIND, [id]);
    return reply ? parseEntries(this.label, [reply])[0] : undefined;
  }

  async clock(): Promise<number | undefined> {
    const reply = (await this.#run(CLOCK)) as [seconds: Text, microseconds: Text] | null;
    return reply ? Number(reply[0]) * 1000 + Math.floor(Number(reply[1]) / 1000) : undefined;
  }

  subscribe(subscriber: Subscriber): () => void {
    const push = (): void => subscriber.push();
    const link = new Link(this.source.open, (cause) => subscriber.end(cause));
    link.subscribe(this.#keys.channel, push).then(push, (cause: unknown) => link.fail(cause));
    return () => link.close();
  }

  close(): void {
    this.#link?.close();
  }

  async #head(): Promise<Head> {
    if (this.oldKeys) await this.#lookFor(this.oldKeys);
    const keys = this.#keys;
    const reply = await this.#send(['HMGET', keys.state, 'format', 'head']);
    const [format, head] = (reply as Text[]).map((field) => field?.toString());
    checkFormat(this.label, format ?? (head === undefined ? FORMAT : undefined));
    if (format !== undefined && head === undefined) throw damaged(this.label, 'it has no head.');
    if (head !== undefined || keys === this.ownKeys) return head ?? '';
    // The old keys have been moved.
    this.#keys = this.ownKeys;
    return this.#head();
  }

  async #lookFor(oldKeys: Keys): Promise<void> {
    if (await hasOnlyUnprefixedKeys((command) => this.#send(command), oldKeys, this.ownKeys)) {
      this.#keys = oldKeys;
      this.report?.(unprefixedKeysProblem(this.label));
    }
    this.oldKeys = undefined;
  }

  #run(script: string, args: string[] = []): Promise<unknown> {
    const { state, log, index } = this.#keys;
    return this.#send(['EVAL', script, '3', state, log, index, ...args]);
  }

  async #send(command: Command): Promise<unknown> {
    await this.source.learnDatabase?.();
    const database = this.source.database();
    if (!this.#link?.isOpen || this.#linkDatabase !== database) {
      this.#link?.close();
      [this.#link, this.#linkDatabase] = [new Link(this.source.open), database];
    }
    return this.#link.send(command, this.#keys.state).catch((error: unknown) => {
      throw asRefusal(error);
    });
  }
}
