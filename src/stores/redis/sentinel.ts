// The libraries' own Sentinel clients can't be unreferenced, or destroyed while they search, and a
// sentinel that stalls holds up the search. So we ask the sentinels through plain duplicates.
import { ignore, Link, type Duplicate, type Open } from './link';
import type { Address } from './source';

interface Sentinels {
  masterName: string;
  nodes: readonly Address[];
  openSentinel: (node: Address) => Open;
  openMaster: (node: Address) => Open;
}

/** A duplicate on the present master. It fails when the sentinels choose another. */
export class SentinelDuplicate implements Duplicate {
  #links: Link[] = [];
  #watcher: Link | undefined;
  #master: Link | undefined;

  constructor(
    private readonly sentinels: Sentinels,
    private readonly fail: (cause: unknown) => void,
  ) {}

  async connect(): Promise<void> {
    const { masterName, nodes, openSentinel, openMaster } = this.sentinels;
    const { link, master } = await Promise.any(
      nodes.map((node) => this.#ask(openSentinel(node))),
    ).catch(({ errors }: AggregateError) => {
      throw errors[0] ?? new Error('the client lists no sentinel');
    });
    if (!link.isOpen) throw new Error('the sentinel closed the connection');
    this.#watcher = link;
    for (const other of this.#links) if (other !== link) other.close();
    this.#master = new Link(openMaster(master), this.fail);

    // A master that has been replaced may stay up and go on answering.
    const onSwitch = (message: string): void => {
      if (message.startsWith(`${masterName} `)) this.fail(new Error('the master has changed'));
    };
    await link.subscribe('+switch-master', onSwitch).catch(ignore);
  }

  send: Duplicate['send'] = (command) => this.#master!.send(command);

  subscribe: Duplicate['subscribe'] = (channel, listener) =>
    this.#master!.subscribe(channel, listener);

  destroy(): void {
    for (const link of [...this.#links, this.#master]) link?.close();
  }

  async #ask(open: Open): Promise<{ link: Link; master: Address }> {
    const { masterName } = this.sentinels;
    const link: Link = new Link(open, (cause) => link === this.#watcher && this.fail(cause));
    this.#links.push(link);
    const reply = await link.send(['SENTINEL', 'get-master-addr-by-name', masterName]);
    if (!Array.isArray(reply)) throw new Error(`the sentinels know no master "${masterName}"`);
    return { link, master: { host: String(reply[0]), port: Number(reply[1]) } };
  }
}
