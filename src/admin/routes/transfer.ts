import type { Draft } from '../../stores/store';
import { isObject, isText } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import { joinWords, quote } from '../../support/words';
import type { AdminRequest } from '../request/admin-request';
import { batchOf, linksAmong, type Links, type Sides } from '../describe/batch';
import { sentencesOf, type Description } from '../describe/describe-change';
import { describeOverride, sidesOf } from '../describe/describe-override';
import { versionFor } from '../../features/history/versions';
import { FlagEditor } from '../editing/flag-editor';
import {
  planImport,
  type ImportItem,
  type ImportPlan,
  type ImportResult,
} from '../editing/import-plan';
import { shortDigest } from '../../features/history/digests';
import { isUpload } from '../request/body';
import { checkDataSize, checkJsonSize } from '../request/import-size';
import { checkKeys, isDryRun } from '../request/json-keys';
import { newProposals } from '../editing/proposals';
import { badRequest, refusalOf } from '../request/refusals';
import { changeOptions } from './edit';

const EXPORT_FORMAT = 1;
const TITLE = 'Import and export';
/** Before a flag's name, in the name of its checkbox. */
const BOX = 'flag:';
/** Express's parser refuses a form of over 1,000 fields. */
const MOST_BOXES_IN_A_PLAIN_FORM = 990;
const NONE_TICKED = 'No flag is ticked, so nothing was imported.';

export function exportOverrides(request: AdminRequest): void {
  const { engine, res, isJson } = request;
  if (engine.store && !['store', 'backup'].includes(engine.status().source)) {
    throw new FeaturesError(
      'STORE_UNAVAILABLE',
      "The store can't be read, so an export would be empty.",
    );
  }
  const entries = [...engine.flags.values()]
    .filter(({ source }) => source === 'override')
    .map(({ name }) => ({
      name,
      rule: request.shownOverride(name, new FlagEditor(engine, name).stored),
    }));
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
  results: (ImportResult & { description?: Description; linked?: string })[];
  /** Differs if any of the flags to be changed does. */
  version: string;
  isStored: boolean;
}

/** Whether to store the ticked flags, and not show the plan. */
type Decide = (all: ImportPlan, ticked: ImportPlan, version: string, links: Links) => boolean;
type IsTicked = (item: { name: string }) => boolean;

async function run(
  request: AdminRequest,
  items: ImportItem[],
  isTicked: IsTicked,
  decide: Decide,
): Promise<Outcome> {
  const { engine, role, wording } = request;
  const options = { ...changeOptions(request), revision: undefined };
  const planFor = (some: ImportItem[]): ImportPlan =>
    planImport(engine, some, options, { needsReview: role !== 'editor' });
  const sidesIn = ({ changes }: ImportPlan): Sides[] => changes.map((it) => sidesOf(engine, it));
  let outcome: Outcome;
  // A dry run goes through the store too, so that it judges by the latest state.
  const written = await engine.changes.write<Draft>(options, () => {
    const all = planFor(items);
    const ticked = all.changes.every(isTicked) ? all : planFor(items.filter(isTicked));
    const links = linksAmong(engine, sidesIn(all));
    const version = shortDigest(all.changes.map((it) => [it.name, versionFor(engine, it)]));
    const isStored = decide(all, ticked, version, links);
    outcome = {
      version,
      isStored,
      results: isStored ? all.results : described(all, ticked, links),
    };
    if (!isStored) return [];
    return role === 'editor' ? ticked.changes : newProposals(engine, ticked.changes);
  });
  request.announce(written);
  return outcome!;

  function described(all: ImportPlan, ticked: ImportPlan, links: Links): Outcome['results'] {
    const byName = new Map(all.changes.map((change) => [change.name, change]));
    const batch = batchOf(engine, sidesIn(ticked));
    return all.results.map((result) => {
      const change = result.status !== 'failed' && byName.get(result.name);
      if (!change) return result;
      const linked = request.isJson ? undefined : joinWords(links(result.name), 'and', 5);
      return { ...result, description: describeOverride(engine, change, wording, batch), linked };
    });
  }
}

async function importJson(request: AdminRequest): Promise<void> {
  checkKeys(request, ['format', 'environment', 'entries', 'comment', 'dryRun'], 'any');
  const dryRun = isDryRun(request);
  // The app's own parser may have read it, past our check of the text.
  checkDataSize(request.body);
  const items = itemsOf(request.body);
  const { results } = await run(
    request,
    items,
    () => true,
    () => !dryRun,
  );
  const entries = results.map(({ description, ...result }) => ({
    ...result,
    effects: description && sentencesOf(description),
  }));
  request.res.json({ dryRun, entries });
}

/** A form that has no boxes takes every flag. The button tells that from one with none ticked. */
function tickedIn({ fields }: AdminRequest): IsTicked {
  const hasBoxes = fields.only || Object.keys(fields).some((key) => key.startsWith(BOX));
  return ({ name }) => !hasBoxes || !!fields[BOX + name];
}

export async function importOverrides(request: AdminRequest): Promise<void> {
  if (request.isJson) return importJson(request);
  const { file, text = file ?? '', comment, version: seen, unticked = '' } = request.fields;
  const isTicked = tickedIn(request);
  try {
    const data = parseExport(text);
    const items = itemsOf(data);
    let obstacle: string | undefined;
    let hasNewTicks = false;
    const decide: Decide = (all, { changes, results }, now, links) => {
      if (seen === undefined || isDryRun(request)) return false;
      obstacle =
        items.some(isTicked) || items.length === 0 ? needsUnticked(all, results) : NONE_TICKED;
      if (obstacle) return false;
      const wasUnticked = new Set(unticked.split(' '));
      hasNewTicks = all.changes
        .filter((change) => isTicked(change) === wasUnticked.has(change.name))
        .some((change) => links(change.name).some((name) => isTicked({ name })));
      // Only what has been shown is stored. With nothing left to change, this is a second click.
      return (now === seen && !hasNewTicks) || changes.length === 0;
    };
    const { results, version, isStored } = await run(request, items, isTicked, decide);
    if (isStored) {
      const isLive = request.role === 'editor';
      return request.redirect(isLive ? '/recentchanges?done=imported' : '/reviews?done=proposed');
    }
    const { environment } = data as { environment?: unknown };
    const changing = results.filter(({ description }) => description);
    request.render('import', {
      title: 'Check the import',
      text,
      comment,
      version,
      unticked: changing.flatMap((item) => (isTicked(item) ? [] : item.name)).join(' '),
      origin: isText(environment) && environment.slice(0, 200),
      changing: changing.map((item) => ({
        ...item,
        box: BOX + item.name,
        isTicked: isTicked(item),
      })),
      failed: results.filter(({ status }) => status === 'failed'),
      sameCount: results.filter(({ status }) => status === 'found').length,
      hasMoved: seen !== undefined && seen !== version,
      hasNewTicks,
      // An upload has got past the app's middleware, whose limits on plain forms are low.
      isMultipart: isUpload(request.req) || changing.length > MOST_BOXES_IN_A_PLAIN_FORM,
      error: obstacle === undefined ? undefined : refusalOf(badRequest(obstacle)),
    });
  } catch (thrown) {
    const error = refusalOf(thrown);
    const isWorthEditing = !isUpload(request.req) && error.code !== 'TOO_LARGE';
    request.render('import', { title: TITLE, text: isWorthEditing ? text : '', comment, error });
  }
}

/** Why the ticked flags can't go without the others, as when one needs another's new variant. */
function needsUnticked(all: ImportPlan, ticked: ImportResult[]): string | undefined {
  const fitting = new Set(all.changes.map(({ name }) => name));
  // A flag that is listed twice fails the second time, and still goes.
  const isLeftOut = (name: string): boolean =>
    ticked.filter((each) => each.name === name).every(({ status }) => status === 'failed');
  const misfit = ticked.find(
    ({ name, status }) => status === 'failed' && fitting.has(name) && isLeftOut(name),
  );
  return (
    misfit &&
    `Nothing was imported, because ${quote(misfit.name)} needs a flag that you unticked. ${misfit.message}`
  );
}

function parseExport(text: string): unknown {
  if (!text.trim()) throw badRequest('That is empty. Choose the exported file, or paste it.');
  checkJsonSize(Buffer.from(text));
  try {
    return JSON.parse(text.trim());
  } catch (cause) {
    throw badRequest(
      `That is not JSON (${messageOf(cause)}). Give the whole of the exported file.`,
    );
  }
}
