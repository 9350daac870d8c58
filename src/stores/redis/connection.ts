import { checkFormat, damaged, FORMAT, matches, parseEntry } from '../store';
import type { Connection, Entry, Head, Query, Subscriber, Update } from '../store';
import { APPEND, FIND, LIST, READ } from './scripts';

/** The parts of a `redis` client that are used here. */
export interface Client {
  options?: { socket?: object; database?: number };
  sendCommand(args: string[]): Promise<unknown>;
  duplicate(overrides: object): Client;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: () => void): Promise<unknown>;
  on(event: 'error' | 'connect', listener: () => void): unknown;
  off(event: 'error', listener: () => void): unknown;
  unref(): void;
  destroy(): void;
}

interface Opened {
  client: Client;
  ready: Promise<unknown>;
  close: () => void;
}

const ignore = (): void => {};

function destroy(client: Client): void {
  try {
    client.destroy();
  } catch {
    // Some versions throw for a client that has already closed.
  }
}

export class RedisConnection implements Connection {
  readonly #keys: string[];
  readonly #channel: string;
  #own: Opened | undefined;
  /** We can't make the app's client drop a stalled socket, so after a failure we use our own. */
  #hasFailed = false;

  constructor(
    private readonly label: string,
    prefix: string,
    /** Makes a client that does not reconnect by itself. */
    private readonly newClient: () => Client,
    /** The app's, to be used for commands and left open. */
    private readonly shared?: Client,
  ) {
    // The braces keep the keys in one slot, for proxies in front of a cluster.
    this.#keys = ['state', 'log', 'index'].map((key) => `${prefix}{features}:${key}`);
    this.#channel = `${prefix}{features}:changed`;
    // An `error` event that nobody listens to ends the process.
    shared?.on('error', ignore);
  }

  async read(known: Head | undefined): Promise<Update> {
    if ((await this.#head()) === known) return { head: known, entries: [], isWhole: false };
    const reply = await this.#run(READ, [known ?? '']);
    const [format, head, isWhole, entries] = reply as [unknown, unknown, unknown, unknown[]];
    checkFormat(this.label, String(format));
    return { head: String(head), entries: this.#parse(entries), isWhole: Number(isWhole) === 1 };
  }

  async append(after: Head, entries: readonly Entry[]): Promise<boolean> {
    const fields = entries.flatMap((entry) => {
      return [entry.id, entry.kind, entry.name, entry.author ?? '', JSON.stringify(entry)];
    });
    return Number(await this.#run(APPEND, [after, this.#channel, ...fields])) === 1;
  }

  async list(query: Query): Promise<Entry[]> {
    await this.#head();
    const prefix = [query.kind, query.name ?? '', query.author ?? '', ''].join('\0');
    const reply = await this.#run(LIST, [prefix, String(query.offset), String(query.limit)]);
    // If the log was evicted, the index points at other entries.
    return this.#parse(reply as unknown[]).filter((entry) => matches(entry, query));
  }

  async find(id: string): Promise<Entry | undefined> {
    await this.#head();
    const reply = await this.#run(FIND, [id]);
    return reply ? parseEntry(this.label, reply) : undefined;
  }

  async first(): Promise<Entry | undefined> {
    const reply = await this.#send(['HGET', this.#keys[1]!, '1']);
    return reply ? parseEntry(this.label, reply) : undefined;
  }

  subscribe(subscriber: Subscriber): () => void {
    const push = (): void => subscriber.push();
    const end = (): void => subscriber.end();
    const { client, ready, close } = this.#open(end);
    ready.then(() => client.subscribe(this.#channel, push)).then(push, end);
    return close;
  }

  reconnect(): void {
    this.#hasFailed = true;
    this.#own?.close();
    this.#own = undefined;
  }

  close(): Promise<void> {
    this.reconnect();
    this.shared?.off('error', ignore);
    return Promise.resolve();
  }

  async #head(): Promise<Head> {
    const reply = await this.#send(['HMGET', this.#keys[0]!, 'format', 'head']);
    const [format, head] = (reply as (string | Buffer | null)[]).map((field) => field?.toString());
    checkFormat(this.label, format ?? (head === undefined ? FORMAT : undefined));
    if (format !== undefined && head === undefined) throw damaged(this.label, 'it has no head.');
    return head ?? '';
  }

  #parse(entries: unknown[]): Entry[] {
    return entries.map((text) => parseEntry(this.label, text));
  }

  #run(script: string, args: string[]): Promise<unknown> {
    return this.#send(['EVAL', script, String(this.#keys.length), ...this.#keys, ...args]);
  }

  async #send(args: string[]): Promise<unknown> {
    if (this.shared && !this.#hasFailed) return this.shared.sendCommand(args);
    const own = (this.#own ??= this.#open(() => {
      if (this.#own === own) this.reconnect();
    }));
    await own.ready;
    return own.client.sendCommand(args);
  }

  #open(onError: () => void): Opened {
    const client = this.newClient();
    client.on('error', onError);
    client.unref();
    const hasSocket = new Promise<void>((resolve) => client.on('connect', resolve));
    // Destroyed any earlier, version 5 of the client goes on to connect all the same.
    return {
      client,
      ready: client.connect(),
      close: () => void hasSocket.then(() => destroy(client)),
    };
  }
}
