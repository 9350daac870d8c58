import { createHash } from 'node:crypto';
import type { ChangeEntry } from '../../features/change';
import type { Draft } from '../../stores/store';
import { isObject, isText } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import type { AdminRequest } from '../request/admin-request';
import { sentencesOf, type Description } from '../describe/describe-change';
import { describeOverride } from '../describe/describe-override';
import { planImport, type ImportItem, type ImportResult } from '../editing/import-plan';
import { checkKeys, isDryRun } from '../request/json-keys';
import { newProposals } from '../editing/proposals';
import { badRequest, refusalOf } from '../request/refusals';
import { changeOptions } from './edit';

const EXPORT_FORMAT = 1;
const TITLE = 'Import and export';

export function exportOverrides({ engine, res, isJson }: AdminRequest): void {
  if (engine.store && engine.status().source === 'file') {
    throw new FeaturesError(
      'STORE_UNAVAILABLE',
      "The store can't be read, so an export would be empty.",
    );
  }
  const entries = [...engine.flags.values()]
    .filter(({ source }) => source === 'override')
    .map(({ name }) => ({ name, rule: engine.lastChange(name)!.after }));
  if (!isJson) res.attachment(`flags-${engine.environment.replace(/[^\w-]/g, '_')}.json`);
  res.json({ format: EXPORT_FORMAT, environment: engine.environment, entries });
}

export function showImport(request: AdminRequest): void {
  request.render('import', { title: TITLE });
}

function itemsOf(data: unknown): ImportItem[] {
  if (isObject(data) && typeof data.format === 'number' && data.format > EXPORT_FORMAT) {
    throw badRequest('That export is from a newer release. Upgrade express-features here first.');
  }
  const entries = isObject(data) ? data.entries : undefined;
  if (
    Array.isArray(entries) &&
    entries.every((each) => isObject(each) && typeof each.name === 'string')
  ) {
    return entries as ImportItem[];
  }
  throw badRequest(
    'That is not an export. It must have "entries", each with a "name" and a "rule".',
  );
}

interface Outcome {
  /** With a description for each item that would change something, unless they were stored. */
  results: (ImportResult & { description?: Description })[];
  /** Differs if any of the flags to be changed does. */
  version: string;
  isStored: boolean;
}

async function run(
  request: AdminRequest,
  items: ImportItem[],
  mayStore: (version: string, count: number) => boolean,
): Promise<Outcome> {
  const { engine, role, wording } = request;
  const options = { ...changeOptions(request), revision: undefined };
  let outcome: Outcome;
  // A dry run goes through the store too, so that it judges by the latest state.
  await engine.changes.write<Draft>(options, () => {
    const { results, changes } = planImport(engine, items, options, {
      needsReview: role !== 'editor',
    });
    const versions = JSON.stringify(changes.map(({ name }) => [name, engine.versionOf(name)]));
    const version = createHash('sha256').update(versions).digest('base64url');
    const isStored = mayStore(version, changes.length);
    outcome = { results: isStored ? results : described(results, changes), version, isStored };
    return !isStored ? [] : role === 'editor' ? changes : newProposals(engine, changes);
  });
  return outcome!;

  function described(results: ImportResult[], changes: ChangeEntry[]): Outcome['results'] {
    const byName = new Map(changes.map((change) => [change.name, change]));
    return results.map((result) => {
      const change = result.status !== 'failed' && byName.get(result.name);
      return change
        ? { ...result, description: describeOverride(engine, change, wording) }
        : result;
    });
  }
}

async function importJson(request: AdminRequest): Promise<void> {
  checkKeys(request, ['format', 'environment', 'entries', 'comment', 'dryRun'], 'any');
  const dryRun = isDryRun(request);
  const { results } = await run(request, itemsOf(request.body), () => !dryRun);
  const entries = results.map(({ description, ...result }) => ({
    ...result,
    effects: description && sentencesOf(description),
  }));
  request.res.json({ dryRun, entries });
}

export async function importOverrides(request: AdminRequest): Promise<void> {
  if (request.isJson) return importJson(request);
  const { text = '', comment, version: seen } = request.fields;
  const view = { title: TITLE, text, comment };
  try {
    const data = parseExport(text);
    // Only what has been shown is stored. With nothing left to change, this is a second click.
    const { results, version, isStored } = await run(
      request,
      itemsOf(data),
      (now, count) => seen !== undefined && !isDryRun(request) && (now === seen || count === 0),
    );
    if (isStored) {
      const isLive = request.role === 'editor';
      return request.redirect(isLive ? '/recentchanges?done=imported' : '/reviews?done=proposed');
    }
    const { environment } = data as { environment?: unknown };
    request.render('import', {
      ...view,
      version,
      origin: isText(environment) && environment.slice(0, 200),
      changing: results.filter(({ description }) => description),
      failed: results.filter(({ status }) => status === 'failed'),
      sameCount: results.filter(({ status }) => status === 'found').length,
      hasMoved: seen !== undefined,
    });
  } catch (thrown) {
    request.render('import', { ...view, error: refusalOf(thrown) });
  }
}

function parseExport(text: string): unknown {
  try {
    return JSON.parse(text.trim());
  } catch (cause) {
    throw badRequest(
      `That is not JSON (${messageOf(cause)}). Paste the whole of the exported file.`,
    );
  }
}
