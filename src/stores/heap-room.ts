// Every process holds a store's latest entries, so they must fit its heap, also after a restart.
import { fromObject } from '../config/parse/from-object';
import { checkRoomToRead } from '../config/parse/heap-cost';
import { Problems } from '../config/problems';
import type { Value } from '../rules/values';
import { checkRoomFor, costOfJson, costOfMarks, tooLarge } from '../support/heap';
import { CHANGE_KIND, damaged, isEntry, keyOf, parseJson, type Draft, type Entry } from './store';

/** Entries are parsed, checked and written out again, for a checksum, a backup or a page. */
const COPIES = 2;
/** A rule may grow by this much without asking, which is a few lines of it. */
const SMALL_GROWTH = 8192;

const costs = new WeakMap<Draft, number>();

function costOf(data: unknown): number {
  const json = JSON.stringify(data ?? null);
  // A page escapes these. A double quote in a text has a backslash before it.
  return costOfJson(json) + costOfMarks(json, "<>&'\\");
}

/** The next change holds this one's rule as its `before`, and that change must fit too. */
function costOfEntry(entry: Draft): number {
  const cost =
    costs.get(entry) ?? costOf(entry) + Math.max(0, costOf(entry.after) - costOf(entry.before));
  costs.set(entry, cost);
  return cost;
}

export function parseEntries(label: string, texts: readonly unknown[]): Entry[] {
  const cost = texts.reduce((sum: number, text) => sum + costOfJson(String(text)), 0);
  checkRoomFor(cost, label);
  return texts.map(String).map((text) => {
    const entry = parseJson(text);
    if (isEntry(entry)) return entry;
    throw damaged(label, `an entry can't be read (${text.slice(0, 60)}).`);
  });
}

function* rulesIn(entries: readonly Draft[]): Generator<Value> {
  for (const { after } of entries.filter(({ kind }) => kind === CHANGE_KIND)) {
    try {
      yield fromObject(after, 'rule', new Problems());
    } catch {
      // A rule that does not fit even alone is never compiled. Only its own flag is off.
    }
  }
}

/** Each override is found to fit as it is read, but they are all compiled afterwards. */
export function checkRoomToCompile(subject: string, entries: readonly Draft[]): void {
  try {
    checkRoomToRead(rulesIn(entries), new Problems());
  } catch {
    throw tooLarge(subject);
  }
}

/** Refuses a write after which this process could not load the store afresh. A kill always fits. */
export function checkRoomToStore(
  stored: ReadonlyMap<string, Entry>,
  drafts: readonly Draft[],
): void {
  const withRules = drafts.filter((draft) => 'after' in draft);
  const isSmall = (draft: Draft): boolean => {
    const earlier = stored.get(keyOf(draft));
    const isBounded = draft.kind === CHANGE_KIND || earlier !== undefined;
    return isBounded && costOf(draft.after) <= costOf(earlier?.after) + SMALL_GROWTH;
  };
  // An approval writes two: the change, and its proposal.
  if (withRules.length <= 2 && withRules.every(isSmall)) return;

  const state = new Map<string, Draft>(stored);
  for (const draft of drafts) state.set(keyOf(draft), draft);
  const [subject, entries] = ['With this change, the store', [...state.values()]];
  checkRoomFor(COPIES * entries.reduce((sum, entry) => sum + costOfEntry(entry), 0), subject);
  checkRoomToCompile(subject, entries);
}
