// Export and import.
import type { Engine } from '../../features/engine';
import type { ChangeEntry, ChangeOptions } from '../../features/history/change';
import { shortDigest } from '../../features/history/digests';
import { versionFor } from '../../features/history/versions';
import { newId } from '../../stores/sync/latest-entries';
import { isObject, isText } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import { checkRoomFor, costOfJson } from '../../support/heap';
import { quote } from '../../support/words';
import { sentencesOf, type Description } from '../describe/describe-change';
import { describeOverride } from '../describe/describe-override';
import { without } from '../describe/differences';
import { FlagEditor } from '../editing/flag-editor';
import { changesIn, lastImport, planImport, RESET, undoingImport } from '../editing/import-plan';
import type { ImportItem, PlannedItem } from '../editing/import-plan';
import { newProposals } from '../editing/proposals';
import type { AdminRequest } from '../request/admin-request';
import { isUpload } from '../request/body';
import { checkKeys, isDryRun } from '../request/json-keys';
import { badRequest, refusalOf } from '../request/refusals';
import { changeOptions } from './edit';

const EXPORT_FORMAT = 1;
/** A limit on bytes is not enough: checking a short id takes about a hundred times its size in memory. */
const MOST_VALUES = 400_000;
const TITLE = 'Import and export';
/** Before a flag's name, in the name of its checkbox. */
const BOX = 'flag:';
/** Express's parser refuses a form of over 1,000 fields. */
const MOST_BOXES_IN_A_PLAIN_FORM = 990;

const overriddenNames = ({ flags }: Engine): string[] =>
  [...flags.values()].flatMap(({ name, source }) => (source === 'override' ? name : []));

export function exportOverrides(request: AdminRequest): void {
  const { engine, res, isJson } = request;
  if (engine.store && !['store', 'backup'].includes(engine.status().source)) {
    const message = "The store can't be read, so an export would be empty.";
    throw new FeaturesError('STORE_UNAVAILABLE', message);
  }
  const entries = overriddenNames(engine).map((name) => ({
    name,
    rule: request.shownOverride(name, new FlagEditor(engine, name).inForce),
  }));
  if (!isJson) res.attachment(`flags-${engine.environment.replace(/[^\w-]/g, '_')}.json`);
  res.json({ format: EXPORT_FORMAT, environment: engine.environment, entries });
}

export function showImport(request: AdminRequest): void {
  request.render('import', { title: TITLE, lastImport: lastImport(request.engine) });
}

export async function undoImport(request: AdminRequest): Promise<void> {
  const { engine, role, author, fields } = request;
  const options = { author, comment: 'Undoes an import.' };
  await request.write(options, () => {
    const changes = undoingImport(engine, fields.id ?? '', options);
    return role === 'editor' ? changes : newProposals(engine, changes);
  });
  request.redirect(role === 'editor' ? '/recentchanges?done=undone' : '/reviews?done=proposed');
}

function parseExport(text: string): unknown {
  if (!text.trim()) throw badRequest('That is empty. Choose the exported file, or paste it.');
  checkRoomFor(costOfJson(text), 'That import');
  try {
    return JSON.parse(text.trim());
  } catch (cause) {
    throw badRequest(`That is not JSON (${messageOf(cause)}). Give the whole exported file.`);
  }
}

function checkSize(data: unknown): void {
  const values = [data];
  for (const value of values) {
    const inner: unknown[] = typeof value === 'object' && value ? Object.values(value) : [];
    if (values.length + inner.length > MOST_VALUES + 1) {
      const limit = `${MOST_VALUES.toLocaleString('en')} values, such as user ids`;
      const fix = 'Import fewer flags at once, or give those users a group or an attribute.';
      throw new FeaturesError('TOO_LARGE', `That import is over the limit of ${limit}. ${fix}`);
    }
    for (const each of inner) values.push(each);
  }
}

function itemsOf(data: unknown): ImportItem[] {
  checkSize(data);
  const { format, entries } = isObject(data) ? data : ({} as Record<string, unknown>);
  if (typeof format === 'number' && format > EXPORT_FORMAT)
    throw badRequest('That export is from a newer release. Upgrade express-features here first.');
  if (Array.isArray(entries) && entries.every((each) => isObject(each) && isText(each.name)))
    return entries as ImportItem[];
  throw badRequest('That is not an export. It needs "entries", each with a "name" and a "rule".');
}

/** Stores or proposes the changes that `choose` picks, from a plan made on the store's latest state. */
async function runImport(
  request: AdminRequest,
  items: ImportItem[],
  choose: (plan: PlannedItem[], options: ChangeOptions) => ChangeEntry[],
): Promise<PlannedItem[]> {
  const { engine, role } = request;
  const options = { ...changeOptions(request), revision: undefined };
  let plan: PlannedItem[] = [];
  await request.write(options, () => {
    plan = planImport(engine, items, options);
    const importId = newId();
    const changes = choose(plan, options).map((change) => ({ ...change, importId }));
    return role === 'editor' ? changes : newProposals(engine, changes);
  });
  return plan;
}

const describe = ({ engine, wording }: AdminRequest, change: ChangeEntry): Description =>
  describeOverride(engine, change, wording, { isOneOfMany: true });

async function importJson(request: AdminRequest): Promise<void> {
  checkKeys(request, ['format', 'environment', 'entries', 'comment', 'dryRun'], 'any');
  const dryRun = isDryRun(request);
  const plan = await runImport(request, itemsOf(request.body), dryRun ? () => [] : changesIn);
  const entries = plan.map(({ change, ...item }) => ({
    ...item,
    ...(change && request.role !== 'editor' && { status: 'needs_review' }),
    ...(change && dryRun && { effects: sentencesOf(describe(request, change)) }),
  }));
  request.res.json({ dryRun, entries });
}

/** The page shows the plan, and posts it back with its `version` and its ticks to have it stored. */
async function importForm(request: AdminRequest, text: string): Promise<void> {
  const { engine, fields } = request;
  const data = parseExport(text);
  const exported = itemsOf(data);
  const lacking = new Set(
    without(
      overriddenNames(engine),
      exported.map(({ name }) => name),
    ),
  );
  const items = [...exported, ...[...lacking].map((name) => ({ name, rule: RESET }))];
  // A form that has no boxes takes the whole export. The button tells that from one with none ticked.
  const hasBoxes = fields.only || Object.keys(fields).some((key) => key.startsWith(BOX));
  const isTicked = ({ name }: ImportItem): boolean =>
    hasBoxes ? !!fields[BOX + name] : !lacking.has(name);

  let [version, obstacle, isStored] = ['', '', false];
  const plan = await runImport(request, items, (all, options) => {
    const offered = changesIn(all);
    version = shortDigest(offered.map((change) => [change.name, versionFor(engine, change)]));
    if (fields.version === undefined || isDryRun(request)) return [];
    const ticked = items.filter(isTicked);
    const chosen = offered.every(isTicked) ? all : planImport(engine, ticked, options);
    obstacle = ticked.length > 0 ? needsUnticked(offered, chosen) : 'No flag is ticked.';
    const changes = changesIn(chosen);
    // Only what has been shown is stored. With nothing left to change, this is a second click.
    isStored = !obstacle && (version === fields.version || changes.length === 0);
    return isStored ? changes : [];
  });
  if (isStored) {
    const isLive = request.role === 'editor';
    return request.redirect(isLive ? '/recentchanges?done=imported' : '/reviews?done=proposed');
  }

  const { environment } = data as { environment?: unknown };
  const changing = changesIn(plan).map((change) => ({
    name: change.name,
    box: BOX + change.name,
    isTicked: isTicked(change),
    description: describe(request, change),
  }));
  request.render('import', {
    title: 'Check the import',
    text,
    comment: fields.comment,
    version,
    origin: isText(environment) && environment.slice(0, 200),
    changing: changing.filter(({ name }) => !lacking.has(name)),
    lacking: changing.filter(({ name }) => lacking.has(name)),
    failed: plan.filter(({ name, status }) => status === 'failed' && !lacking.has(name)),
    sameCount: plan.filter(({ status }) => status === 'found').length,
    hasMoved: (fields.version ?? version) !== version,
    // An upload has got past the app's middleware, whose limits on plain forms are low.
    isMultipart: isUpload(request.req) || changing.length > MOST_BOXES_IN_A_PLAIN_FORM,
    error: obstacle ? refusalOf(badRequest(`Nothing was imported. ${obstacle}`)) : undefined,
  });
}

/** Why the ticked flags can't go without the others, as when one needs another's new variant. */
function needsUnticked(offered: ChangeEntry[], chosen: PlannedItem[]): string {
  const leftOut = new Set(offered.map(({ name }) => name));
  for (const { name } of changesIn(chosen)) leftOut.delete(name);
  const misfit = chosen.find(({ name }) => leftOut.has(name));
  return misfit ? `${quote(misfit.name)} needs a flag that you unticked. ${misfit.message}` : '';
}

export async function importOverrides(request: AdminRequest): Promise<void> {
  if (request.isJson) return importJson(request);
  const { file = '', text = file, comment } = request.fields;
  try {
    await importForm(request, text);
  } catch (thrown) {
    const error = refusalOf(thrown);
    const isWorthEditing = !isUpload(request.req) && error.code !== 'TOO_LARGE';
    request.render('import', { title: TITLE, text: isWorthEditing ? text : '', comment, error });
  }
}
