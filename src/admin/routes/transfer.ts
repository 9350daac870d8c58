import { isObject } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import type { AdminRequest } from '../admin-request';
import { planImport, type ImportItem, type ImportResult } from '../import-plan';
import { overrideInWords } from '../present';
import { badRequest, refusalOf } from '../refusals';
import { changeOptions } from './edit';

const EXPORT_FORMAT = 1;
const ROWS_ON_PAGE = 500;

export function exportOverrides({ engine: { live }, res, isJson }: AdminRequest): void {
  if (live.replica && live.status().source === 'file') {
    throw new FeaturesError(
      'STORE_UNAVAILABLE',
      "The store can't be read, so an export would be empty.",
    );
  }
  const entries = [...live.snapshot.definitions.flags.values()]
    .filter(({ source }) => source === 'override')
    .map(({ name }) => ({ name, rule: live.lastChange(name)!.after }));
  if (!isJson) res.attachment(`flags-${live.environment.replace(/[^\w-]/g, '_')}.json`);
  res.json({ format: EXPORT_FORMAT, environment: live.environment, entries });
}

export function showImport(request: AdminRequest): void {
  request.render('import', { title: 'Export and import' });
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

async function run(
  request: AdminRequest,
  items: ImportItem[],
  dryRun: boolean,
): Promise<ImportResult[]> {
  const { engine } = request;
  const options = { ...changeOptions(request), revision: undefined };
  let results: ImportResult[] = [];
  // A dry run goes through the store too, so that it judges by the latest state.
  await engine.changes.write(options, () => {
    const plan = planImport(engine, items, options, { needsReview: request.role !== 'editor' });
    ({ results } = plan);
    return dryRun ? [] : plan.entries;
  });
  return results;
}

export async function importOverrides(request: AdminRequest): Promise<void> {
  // Anything but a plain no is a dry run, since that is the harmless way to be wrong.
  const isDry = (given: unknown): boolean =>
    given !== undefined && ![0, '0', false, 'false'].includes(given as string);
  const hasParameter = /[?&]dry[-_]?run(&|=|$)/i.test(request.req.originalUrl);
  const dryRun = isDry(hasParameter ? (request.param('dryRun') ?? '') : request.body.dryRun);
  if (request.isJson) {
    return void request.res.json({
      dryRun,
      entries: await run(request, itemsOf(request.body), dryRun),
    });
  }

  const view = {
    title: 'Export and import',
    text: request.field('text'),
    comment: request.field('comment'),
    dryRun,
  };
  try {
    const items = itemsOf(parseExport(view.text));
    const results = await run(request, items, dryRun);
    const rows = results
      .map((result, index) => ({ ...result, rule: items[index]!.rule }))
      .sort((a, b) => Number(b.status === 'failed') - Number(a.status === 'failed'))
      .slice(0, ROWS_ON_PAGE)
      .map((row) => ({
        ...row,
        words: row.message ?? overrideInWords(request.engine.live, row.name, row.rule as string),
      }));
    const changing = results.filter(
      ({ status }) => status !== 'found' && status !== 'failed',
    ).length;
    request.render('import', { ...view, rows, total: results.length, changing });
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
