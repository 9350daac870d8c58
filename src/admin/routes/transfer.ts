import { createHash } from 'node:crypto';
import type { ChangeEntry } from '../../features/change';
import type { Draft } from '../../stores/store';
import { isObject, isText } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import { quote } from '../../support/words';
import type { AdminRequest } from '../request/admin-request';
import { sentencesOf, type Description } from '../describe/describe-change';
import { describeOverride } from '../describe/describe-override';
import { basisOf } from '../editing/basis';
import {
  planImport,
  type ImportItem,
  type ImportPlan,
  type ImportResult,
} from '../editing/import-plan';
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

/** Gives the changes to store, or `undefined` to show the plan instead. */
type Choose = (plan: ImportPlan, version: string, replan: Planner) => ChangeEntry[] | undefined;
type Planner = (items: ImportItem[]) => ImportPlan;

async function run(request: AdminRequest, items: ImportItem[], choose: Choose): Promise<Outcome> {
  const { engine, role, wording } = request;
  const options = { ...changeOptions(request), revision: undefined };
  const planFor: Planner = (some) =>
    planImport(engine, some, options, { needsReview: role !== 'editor' });
  let outcome: Outcome;
  // A dry run goes through the store too, so that it judges by the latest state.
  const written = await engine.changes.write<Draft>(options, () => {
    const plan = planFor(items);
    const versions = JSON.stringify(plan.changes.map((it) => [it.name, basisOf(engine, it)]));
    const version = createHash('sha256').update(versions).digest('base64url');
    const chosen = choose(plan, version, planFor);
    outcome = { results: chosen ? plan.results : described(plan), version, isStored: !!chosen };
    return !chosen ? [] : role === 'editor' ? chosen : newProposals(engine, chosen);
  });
  request.announce(written);
  return outcome!;

  function described({ results, changes }: ImportPlan): Outcome['results'] {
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
  // The app's own parser may have read it, past our check of the text.
  checkDataSize(request.body);
  const items = itemsOf(request.body);
  const { results } = await run(request, items, ({ changes }) => (dryRun ? undefined : changes));
  const entries = results.map(({ description, ...result }) => ({
    ...result,
    effects: description && sentencesOf(description),
  }));
  request.res.json({ dryRun, entries });
}

/** A form that has no boxes takes every flag. The button tells that from one with none ticked. */
function tickedIn({ fields }: AdminRequest): (item: { name: string }) => boolean {
  const hasBoxes = fields.only || Object.keys(fields).some((key) => key.startsWith(BOX));
  return ({ name }) => !hasBoxes || !!fields[BOX + name];
}

export async function importOverrides(request: AdminRequest): Promise<void> {
  if (request.isJson) return importJson(request);
  const { file, text = file ?? '', comment, version: seen } = request.fields;
  const isTicked = tickedIn(request);
  try {
    const data = parseExport(text);
    const items = itemsOf(data);
    let obstacle: string | undefined;
    const { results, version, isStored } = await run(request, items, (all, now, replan) => {
      if (seen === undefined || isDryRun(request)) return undefined;
      const { changes, results } = all.changes.every(isTicked)
        ? all
        : replan(items.filter(isTicked));
      obstacle =
        items.some(isTicked) || items.length === 0 ? needsUnticked(all, results) : NONE_TICKED;
      // Only what has been shown is stored. With nothing left to change, this is a second click.
      return !obstacle && (now === seen || changes.length === 0) ? changes : undefined;
    });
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
      origin: isText(environment) && environment.slice(0, 200),
      changing: changing.map((item) => ({
        ...item,
        box: BOX + item.name,
        isTicked: isTicked(item),
      })),
      failed: results.filter(({ status }) => status === 'failed'),
      sameCount: results.filter(({ status }) => status === 'found').length,
      hasMoved: seen !== undefined && seen !== version,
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
