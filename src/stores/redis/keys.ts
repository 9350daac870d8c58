import { FeaturesError, messageOf } from '../../support/errors';
import { IDENTITY_KIND } from '../sync/identity';
import { isEntry, parseJson } from '../store';

export interface Keys {
  prefix: string;
  state: string;
  log: string;
  index: string;
  channel: string;
  keyOf: (name: string) => string;
}

/** The braces keep the keys in one slot of a cluster. */
export function keysAt(prefix: string, isCluster = false): Keys {
  // Redis looks only at a key's first braces, and hashes the whole key if they are empty.
  const tag = isCluster && /^[^{]*\{\}/.test(prefix) ? '{features}' : '';
  const name = (part: string): string => `${tag}${prefix}{features}:${part}`;
  return {
    prefix,
    state: name('state'),
    log: name('log'),
    index: name('index'),
    channel: name('changed'),
    keyOf: name,
  };
}

type GetField = (key: string, field: string) => Promise<unknown>;

/** Version 0.1 ignored a node-redis client's `keyPrefix`, so its data may be under other keys. */
export class OldKeys {
  /** Once the prefixed keys have been seen, losing them is no reason to use another app's. */
  #isSettled = false;
  #isInUse = false;

  constructor(
    private readonly old: Keys,
    private readonly prefixed: Keys,
    private readonly getField: GetField,
  ) {}

  /** The keys to use now. */
  async choose(): Promise<Keys> {
    this.#isSettled ||= !!(await this.#probe(this.prefixed));
    if (this.#isSettled) return this.prefixed;
    const found = await this.#probe(this.old);
    // Later releases begin a store with its identity, so such a store is another app's.
    this.#isInUse = !!found && (this.#isInUse || found.firstKind !== IDENTITY_KIND);
    return this.#isInUse ? this.old : this.prefixed;
  }

  problem(label: string): FeaturesError {
    const renames = (['state', 'log', 'index'] as const).map(
      (part) => `RENAME ${JSON.stringify(this.old[part])} ${JSON.stringify(this.prefixed[part])}`,
    );
    const cause = `${label} has its flags under keys without the client's keyPrefix, where an earlier release put them. They are still used, and other apps may share them.`;
    const fix = `Once no process runs that release, move them with these commands: ${['MULTI', ...renames, 'EXEC'].join(', ')}.`;
    const more = 'See node_modules/express-features/docs/reference/redis.md.';
    return new FeaturesError('STORE_SETUP', `${cause} ${fix} ${more}`);
  }

  async #probe({ state, log }: Keys): Promise<{ firstKind?: string } | undefined> {
    try {
      const fields = [this.getField(state, 'format'), this.getField(log, '1')];
      const [format, first] = (await Promise.all(fields)) as (string | Buffer | null)[];
      if (!format && !first) return undefined;
      const entry = parseJson(String(first));
      return isEntry(entry) ? { firstKind: entry.kind } : {};
    } catch (error) {
      // Keys that this user may not read can't have been this app's.
      if (/^(NOPERM|WRONGTYPE) /.test(messageOf(error))) return undefined;
      throw error;
    }
  }
}
