import { randomBytes } from 'node:crypto';
import { keyOf, type Draft, type Entry, type Head, type Update } from '../store';

export const newId = (): string => randomBytes(8).toString('hex');

export const revisionOf = ({ revision }: Entry): number =>
  typeof revision === 'number' ? revision : 0;

/**
 * The latest entries as this process knows them. Nothing is ever deleted from a store, so an entry
 * that is missing there, or older than ours, has been lost. Ours then stays in force.
 */
export class LatestEntries {
  /** `undefined` until the store has been read. */
  head: Head | undefined;
  readonly byKey = new Map<string, Entry>();
  /** By key, with the revision that the store has in its place. */
  readonly #lost = new Map<string, number>();

  get lost(): Entry[] {
    return [...this.#lost.keys()].map((key) => this.byKey.get(key)!);
  }

  /** Takes entries that did not come from the store, such as a backup's. */
  remember(entries: readonly Entry[]): void {
    for (const entry of entries) this.byKey.set(keyOf(entry), entry);
  }

  /** Corrects entries that claim to be later than `time`: their writer's clock was fast. */
  backdateTo(time: number): void {
    const late = [...this.byKey.values()].filter(({ decided }) => decided > time);
    this.remember(late.map((entry) => ({ ...entry, decided: time })));
  }

  /** Dates a draft, always after the entry that it follows. */
  dated<Written extends Draft>(draft: Written, now: number): Written & Entry {
    const last = this.byKey.get(keyOf(draft));
    return { ...draft, decided: Math.max(now, (last?.decided ?? 0) + 1) };
  }

  /** Returns whether `byKey` changed. */
  apply({ head, entries, isWhole }: Update): boolean {
    this.head = head;
    if (isWhole) for (const key of this.byKey.keys()) this.#lost.set(key, 0);
    let hasChanged = false;
    for (const entry of entries) {
      const key = keyOf(entry);
      const ours = this.byKey.get(key);
      if (ours && ours.decided > entry.decided) {
        this.#lost.set(key, revisionOf(entry));
        continue;
      }
      this.#lost.delete(key);
      if (ours?.id === entry.id) continue;
      this.byKey.set(key, entry);
      hasChanged = true;
    }
    return hasChanged;
  }

  /** Entries that give the store back what it lost, numbered after any in its state or `history`. */
  restorations(history: readonly Entry[]): Entry[] {
    const taken = new Map(this.#lost);
    for (const entry of history) {
      taken.set(keyOf(entry), Math.max(taken.get(keyOf(entry)) ?? 0, revisionOf(entry)));
    }
    return this.lost.map((entry) => {
      const revision = Math.max(revisionOf(entry), taken.get(keyOf(entry))! + 1);
      return { ...entry, id: newId(), ...('revision' in entry && { revision }) };
    });
  }
}
