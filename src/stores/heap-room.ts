// Every process holds a store's latest entries, so they must fit its heap, also after a restart.
import { fromObject } from '../config/parse/from-object';
import { Problems } from '../config/problems';
import { checkRoomFor, costOfJson } from '../support/heap';
import { CHANGE_KIND, keyOf, parseEntry, type Draft, type Entry } from './store';

/** Entries are parsed, checked and written out again, for a checksum, a backup or a page. */
const COPIES = 3;
/** A rule may grow by this much without asking, which is a few lines of it. */
const SMALL_GROWTH = 8192;

const costOf = (data: unknown): number => costOfJson(JSON.stringify(data ?? null));

export function parseEntries(label: string, texts: readonly unknown[]): Entry[] {
  const cost = texts.reduce((sum: number, text) => sum + costOfJson(String(text)), 0);
  checkRoomFor(cost, label);
  return texts.map((text) => parseEntry(label, text));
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
  const cost = [...state.values()].reduce((sum, entry) => sum + costOf(entry), 0);
  checkRoomFor(cost * COPIES, 'With this change, the store');
  // Each rule has been found to fit alone, and they are compiled together.
  const rules = withRules.map(({ after }) => after);
  fromObject(rules, 'rule', new Problems());
}
