import type { FeaturesError } from '../../support/errors';
import { longestText, tooLarge } from '../../support/heap';
import { parseEntries } from '../heap-room';
import { checkFormat, damaged, FORMAT, matches } from '../store';
import type { Connection, RawAccess, Entry, Head, Query, Subscriber, Update } from '../store';
import { keysAt, OldKeys, type Keys } from './keys';
import { Link, type Command } from './link';
import { asRefusal } from './refusals';
import { APPEND, CLOCK, FIND, LIST, READ, RUN_ID } from './scripts';
import type { Source } from './source';

type Text = string | Buffer | null;

export class RedisConnection implements Connection {
  readonly #prefixed: Keys;
  readonly #oldKeys: OldKeys | undefined;
  #keys: Keys;
  #hasReportedOldKeys = false;
  #own: { link: Link; database: number } | undefined;
  /** We can't make the app's client drop a stalled or old socket, so from then on we use our own. */
  #hasReconnected = false;
  #isClosing = false;
  /** For each subscription, the function that ends it and tells its subscriber. */
  readonly #subscriptions = new Set<() => void>();

  constructor(
    private readonly label: string,
    prefix: string,
    private readonly source: Source,
    private readonly report?: (problem: FeaturesError) => void,
  ) {
    this.#keys = this.#prefixed = keysAt(source.keyPrefix + prefix, source.isCluster);
    if (source.shared && source.keyPrefix) {
      const getField = (key: string, field: string): Promise<unknown> =>
        this.#send(['HGET', key, field]);
      this.#oldKeys = new OldKeys(keysAt(prefix), this.#prefixed, getField);
    }
    source.shared?.borrow();
  }

  get access(): RawAccess {
    return { kind: 'redis', keyOf: this.#prefixed.keyOf, send: (command) => this.#send(command) };
  }

  async read(known: Head | undefined): Promise<Update> {
    const update = await this.#read(known);
    // The app may have called `select()`.
    if (update.isWhole && known !== undefined) this.source.shared?.doubtDatabase();
    const wereKeysJustMoved = update.head === '' && this.#keys !== this.#prefixed;
    return wereKeysJustMoved ? this.#read(known) : update;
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

  async first(): Promise<Entry | undefined> {
    await this.#head();
    const reply = await this.#send(['HGET', this.#keys.log, '1']);
    return reply ? parseEntries(this.label, [reply])[0] : undefined;
  }

  async clock(): Promise<number | undefined> {
    const reply = (await this.#run(CLOCK)) as [seconds: Text, microseconds: Text] | null;
    return reply ? Number(reply[0]) * 1000 + Math.floor(Number(reply[1]) / 1000) : undefined;
  }

  async serverId(): Promise<string | undefined> {
    const runId = (await this.#run(RUN_ID)) as Text;
    return runId ? `${String(runId)}/${this.source.database()}/${this.#keys.prefix}` : undefined;
  }

  subscribe(subscriber: Subscriber): () => void {
    const push = (): void => subscriber.push();
    const stop = (): void => {
      this.#subscriptions.delete(end);
      link.close();
    };
    const end = (cause?: unknown): void => {
      if (!this.#subscriptions.has(end)) return;
      stop();
      subscriber.end(cause);
    };
    const link = new Link(this.source.open, end);
    this.#subscriptions.add(end);
    link.subscribe(this.#keys.channel, push).then(() => link.isOpen && push(), end);
    return stop;
  }

  reconnect(): void {
    this.#hasReconnected = true;
    this.#own?.link.close();
  }

  beginClosing(): void {
    this.#isClosing = true;
  }

  close(): Promise<void> {
    this.reconnect();
    this.source.shared?.giveBack();
    return Promise.resolve();
  }

  async #read(known: Head | undefined): Promise<Update> {
    if ((await this.#head()) === known) return { head: known, entries: [], isWhole: false };
    const reply = await this.#run(READ, [known ?? '', String(longestText())]);
    const [format, head, isWhole, texts] = reply as [Text, Text, unknown, Text[] | null];
    checkFormat(this.label, String(format));
    if (!texts) throw tooLarge(this.label);
    const entries = parseEntries(this.label, texts);
    return { head: String(head), entries, isWhole: Number(isWhole) === 1 };
  }

  async #head(): Promise<Head> {
    if (this.#oldKeys) await this.#chooseKeys(this.#oldKeys);
    const reply = await this.#send(['HMGET', this.#keys.state, 'format', 'head']);
    const [format, head] = (reply as Text[]).map((field) => field?.toString());
    checkFormat(this.label, format ?? (head === undefined ? FORMAT : undefined));
    if (format !== undefined && head === undefined) throw damaged(this.label, 'it has no head.');
    return head ?? '';
  }

  async #chooseKeys(oldKeys: OldKeys): Promise<void> {
    const keys = await oldKeys.choose();
    if (keys === this.#keys) return;
    this.#keys = keys;
    // The channel moves with the keys.
    for (const end of [...this.#subscriptions]) end();
    if (this.#hasReportedOldKeys) return;
    this.#hasReportedOldKeys = true;
    this.report?.(oldKeys.problem(this.label));
  }

  #run(script: string, args: string[] = []): Promise<unknown> {
    const { state, log, index } = this.#keys;
    return this.#send(['EVAL', script, '3', state, log, index, ...args]);
  }

  async #send(command: Command): Promise<unknown> {
    const { shared } = this.source;
    if (!this.#isClosing && this.source.isClosed?.())
      throw new Error('the app has closed its client');
    shared?.learnDatabase();
    try {
      if (shared && !this.#hasReconnected && !this.#isClosing) return await shared.send(command);
      return await this.#link().send(command, this.#keys.state);
    } catch (error) {
      throw asRefusal(error);
    }
  }

  #link(): Link {
    const database = this.source.database();
    if (!this.#own?.link.isOpen || this.#own.database !== database) {
      this.#own?.link.close();
      this.#own = { link: new Link(this.source.open), database };
    }
    return this.#own.link;
  }
}
