import { randomBytes } from 'node:crypto';
import { keyOf, type Entry, type Head, type Update } from './store';

export const newId = (): string => randomBytes(8).toString('hex');

/** A new entry's id and time: later than the last, even if that came from a clock that runs fast. */
export function entryAfter(last: Entry | undefined): Pick<Entry, 'id' | 'decided'> {
  return { id: newId(), decided: Math.max(Date.now(), (last?.decided ?? 0) + 1) };
}

/**
 * The latest entries as this process knows them. Nothing is ever deleted from a store, so an entry
 * that is missing there, or older than ours, has been lost. Ours then stays in force.
 */
export class Ledger {
  /** `undefined` until the store has been read. */
  head: Head | undefined;
  readonly latest = new Map<string, Entry>();
  readonly #lost = new Set<string>();

  get lostNames(): string[] {
    return [...this.#lost].map((key) => this.latest.get(key)!.name);
  }

  /** Takes entries that did not come from the store, such as a backup's. */
  remember(entries: readonly Entry[]): void {
    for (const entry of entries) this.latest.set(keyOf(entry), entry);
  }

  /** Gives whether `latest` changed. */
  apply({ head, entries, isWhole }: Update): boolean {
    this.head = head;
    if (isWhole) for (const key of this.latest.keys()) this.#lost.add(key);
    let hasChanged = false;
    for (const entry of entries) {
      const key = keyOf(entry);
      const ours = this.latest.get(key);
      if (ours && ours.decided > entry.decided) {
        this.#lost.add(key);
        continue;
      }
      this.#lost.delete(key);
      if (ours?.id === entry.id) continue;
      this.latest.set(key, entry);
      hasChanged = true;
    }
    return hasChanged;
  }

  /** Entries that would give the store back what it lost. */
  restorations(): Entry[] {
    return [...this.#lost].map((key) => ({ ...this.latest.get(key)!, id: newId() }));
  }
}
