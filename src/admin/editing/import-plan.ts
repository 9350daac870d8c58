import { isDeepStrictEqual } from 'node:util';
import { readOverrideData } from '../../config/read/read-override';
import type { ChangeEntry, ChangeOptions } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import { ConfigError } from '../../support/errors';
import { badRequest, refusalOf } from '../request/refusals';

export interface ImportItem {
  name: string;
  rule?: unknown;
}

export interface ImportResult {
  name: string;
  status: 'created' | 'modified' | 'found' | 'failed' | 'needs_review';
  message?: string;
}

export interface ImportPlan {
  /** One for each item. */
  results: ImportResult[];
  /** Those that fit. */
  changes: ChangeEntry[];
}

/** What an import would do as things stand. */
export function planImport(
  engine: Engine,
  items: readonly ImportItem[],
  options: ChangeOptions,
  { needsReview }: { needsReview: boolean },
): ImportPlan {
  const { changes } = engine;
  const drafts = new Map<string, ChangeEntry>();
  const seen = new Set<string>();

  const results = items.map(({ name, rule }): ImportResult => {
    try {
      if (seen.has(name)) throw badRequest('It is listed twice, and only the first counts.');
      seen.add(name);
      const draft = changes.uncheckedDraft(name, changes.toOverride(name, rule), options);
      if (isSame(engine, draft)) return { name, status: 'found' };
      drafts.set(name, draft);
      return {
        name,
        status: needsReview ? 'needs_review' : draft.before === null ? 'created' : 'modified',
      };
    } catch (thrown) {
      return { name, status: 'failed', message: refusalOf(thrown).message };
    }
  });

  // Together, since one may need a variant that another brings.
  const candidates = [...drafts.values()].map(({ name, after }) => engine.flagWith(name, after)!);
  const misfits = changes.misfits(candidates);
  const fitting = [...drafts.values()].filter(({ name }) => !misfits.has(name));
  return {
    results: results.map((result) => {
      const message = result.message ?? misfits.get(result.name);
      return message === undefined ? result : { name: result.name, status: 'failed', message };
    }),
    changes: fitting,
  };
}

/** By meaning, so that `on` is found where `enabled` is stored. */
function isSame(engine: Engine, { name, before, after }: ChangeEntry): boolean {
  const read = (rule: unknown): unknown => readOverrideData(name, rule, engine.filters);
  try {
    return before !== null && isDeepStrictEqual(read(before), read(after));
  } catch (error) {
    if (error instanceof ConfigError) return false;
    throw error;
  }
}
