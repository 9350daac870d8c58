import { isDeepStrictEqual } from 'node:util';
import type { Engine } from '../../features/engine';
import { ruleOf } from '../../features/flag-summary';
import type { ChangeEntry, ChangeOptions } from '../../features/history/change';
import { patchOf } from '../../features/overrides/matching-overrides';
import { asDeclared } from '../../support/words';
import { sidesOf } from '../describe/describe-override';
import { badRequest, refusalOf } from '../request/refusals';

/** As an item's rule, it removes the override. No JSON can have it. */
export const RESET = Symbol('reset');

export interface ImportItem {
  name: string;
  rule?: unknown;
}

export interface PlannedItem {
  name: string;
  status: 'created' | 'modified' | 'found' | 'failed';
  /** Why it failed. */
  message?: string;
  /** For one that is created or modified. */
  change?: ChangeEntry;
}

/** What an import would do with each item, as things stand. */
export function planImport(
  engine: Engine,
  items: readonly ImportItem[],
  options: ChangeOptions,
): PlannedItem[] {
  const { changes } = engine;
  const seen = new Set<string>();
  const plan = items.map(({ name: given, rule }): PlannedItem => {
    const name = asDeclared(given, engine.flags);
    try {
      if (seen.has(name)) throw badRequest('It is listed twice, and only the first counts.');
      seen.add(name);
      const after = rule === RESET ? null : changes.toOverride(name, rule);
      const change = changes.uncheckedDraft(name, after, options);
      if (change.before === null) return { name, status: 'created', change };
      // The rules are compared once they are parsed, so that `on` equals `enabled`.
      const [old, now] = [engine.lastChange(name)!, change].map((it) => patchOf(engine, it));
      if (isDeepStrictEqual(old, now)) return { name, status: 'found' };
      return { name, status: 'modified', change };
    } catch (thrown) {
      return { name, status: 'failed', message: refusalOf(thrown).message };
    }
  });

  // Together, since one may need a variant that another brings.
  const misfits = changes.misfits(
    changesIn(plan).map(({ name, after }) => engine.flagWith(name, after)!),
  );
  return plan.map((item) => {
    const message = item.change && misfits.get(item.name);
    return message ? { name: item.name, status: 'failed', message } : item;
  });
}

export const changesIn = (plan: readonly PlannedItem[]): ChangeEntry[] =>
  plan.flatMap(({ change }) => change ?? []);

/** The changes of one import that are still the last to their flags. By default it is the latest. */
export function lastImport(engine: Engine, id?: string): ChangeEntry[] {
  const changes = [...engine.flags.keys()].flatMap((name) => engine.lastChange(name) ?? []);
  const imported = changes.filter(({ importId }) => importId);
  id ??= imported.sort((a, b) => b.created.localeCompare(a.created))[0]?.importId;
  return imported.filter(({ importId }) => importId === id);
}

/** The changes that undo an import, for the flags that nobody has changed since. */
export function undoingImport(engine: Engine, id: string, options: ChangeOptions): ChangeEntry[] {
  const items = lastImport(engine, id).map((change) => {
    // An override that the file was limiting must not come back wider than it was.
    const rule = change.limit ? ruleOf(sidesOf(engine, change)[0]) : (change.before ?? RESET);
    return { name: change.name, rule };
  });
  const plan = planImport(engine, items, options);
  const failed = plan.find(({ status }) => status === 'failed');
  if (failed)
    throw badRequest(`Nothing was undone, because of "${failed.name}". ${failed.message}`);
  return changesIn(plan).map((change) => ({ ...change, undoes: change.revision - 1 }));
}
