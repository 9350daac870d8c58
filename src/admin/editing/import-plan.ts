import { isDeepStrictEqual } from 'node:util';
import type { Engine } from '../../features/engine';
import type { ChangeEntry, ChangeOptions } from '../../features/history/change';
import { patchOf } from '../../features/overrides/matching-overrides';
import { badRequest, refusalOf } from '../request/refusals';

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
  const plan = items.map(({ name, rule }): PlannedItem => {
    try {
      if (seen.has(name)) throw badRequest('It is listed twice, and only the first counts.');
      seen.add(name);
      const change = changes.uncheckedDraft(name, changes.toOverride(name, rule), options);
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
