import { isObject } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import type { Exchange } from '../exchange';
import { planImport, type ImportItem, type ImportResult } from '../import-plan';
import { overrideInWords } from '../present';
import { badRequest, refusalOf } from '../refusals';
import { changeOptions } from './edit';

const EXPORT_FORMAT = 1;
const ROWS_ON_PAGE = 500;

export function exportOverrides({ engine: { live }, res, isJson }: Exchange): void {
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

export function showImport(exchange: Exchange): void {
  exchange.render('import', { title: 'Export and import' });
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

async function run(exchange: Exchange, data: unknown, dryRun: boolean): Promise<ImportResult[]> {
  const { engine } = exchange;
  const options = { ...changeOptions(exchange), revision: undefined };
  const items = itemsOf(data);
  let results: ImportResult[] = [];
  // A dry run goes through the store too, so that it judges by the latest state.
  await engine.changes.write(options, () => {
    const plan = planImport(engine, items, options, { needsReview: exchange.role !== 'editor' });
    ({ results } = plan);
    return dryRun ? [] : plan.entries;
  });
  return results;
}

export async function importOverrides(exchange: Exchange): Promise<void> {
  // Anything but a plain no is a dry run, since that is the harmless way to be wrong.
  const isDry = (given: unknown): boolean =>
    given !== undefined && ![0, '0', false, 'false'].includes(given as string);
  const hasParameter = /[?&]dry[-_]?run(&|=|$)/i.test(exchange.req.originalUrl);
  const dryRun = isDry(hasParameter ? (exchange.param('dryRun') ?? '') : exchange.body.dryRun);
  if (exchange.isJson) {
    return void exchange.res.json({ dryRun, entries: await run(exchange, exchange.body, dryRun) });
  }

  const view = {
    title: 'Export and import',
    text: exchange.field('text'),
    comment: exchange.field('comment'),
    dryRun,
  };
  try {
    const data = parseExport(view.text);
    const results = await run(exchange, data, dryRun);
    const items = itemsOf(data);
    const rows = results
      .map((result, index) => ({ ...result, rule: items[index]!.rule }))
      .sort((a, b) => Number(b.status === 'failed') - Number(a.status === 'failed'))
      .slice(0, ROWS_ON_PAGE)
      .map((row) => ({
        ...row,
        words: row.message ?? overrideInWords(exchange.engine.live, row.name, row.rule as string),
      }));
    const changing = results.filter(
      ({ status }) => status !== 'found' && status !== 'failed',
    ).length;
    exchange.render('import', { ...view, rows, total: results.length, changing });
  } catch (thrown) {
    exchange.render('import', { ...view, error: refusalOf(thrown) });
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
