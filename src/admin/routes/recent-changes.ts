import type { Response } from 'express';
import {
  toChange,
  type Change,
  type ChangeEntry,
  type HistoryOptions,
} from '../../features/history/change';
import type { AdminRequest } from '../request/admin-request';
import { sentencesOf, type Description } from '../describe/describe-change';
import { describeOverride, type OverrideChange } from '../describe/describe-override';
import { linksOf, windowOf, type Page } from '../request/paging';
import { renderView } from '../views';
import { nextTurn } from '../../support/timers';

/** XML has no way to write these, escaped or not. */
const NOT_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

const MOST_HELD_BACK = 1024 * 1024;

export type ShownChange = Omit<Change, 'before' | 'after'> & { description: Description };

const narrowing = (request: AdminRequest): HistoryOptions => ({
  name: request.param('key'),
  author: request.param('author'),
});

export function withDescription<Shown extends OverrideChange>(
  { engine, wording }: AdminRequest,
  change: Shown,
): Shown & { description: Description } {
  return { ...change, description: describeOverride(engine, change, wording) };
}

/** Hands the page's changes to `visit` one at a time, since each may hold long lists. */
async function eachChange(
  request: AdminRequest,
  only: HistoryOptions,
  visit: (change: ChangeEntry) => unknown,
): Promise<Page<never>['links']> {
  const window = windowOf(request);
  let count = 0;
  const query = { ...only, ...window, limit: window.limit + 1 };
  for await (const change of request.engine.changes.entries(query)) {
    if (++count > window.limit) break;
    await visit(change);
    await nextTurn();
  }
  return linksOf(request, window, count > window.limit);
}

/** All that a page shows of a change, which is without its rules. */
export function shownChange(request: AdminRequest, change: ChangeEntry): ShownChange {
  const { id, name, revision, author, approver, comment, created, rollout } = change;
  const { description } = withDescription(request, change);
  return { id, name, revision, author, approver, comment, created, rollout, description };
}

async function changesPage(
  request: AdminRequest,
  only: HistoryOptions,
): Promise<Page<ShownChange>> {
  const entries: ShownChange[] = [];
  const links = await eachChange(request, only, (it) => entries.push(shownChange(request, it)));
  return { links, entries };
}

/** A long page is sent as it is read. A short one is not, so that a failure can still get its status. */
async function sendAsJson(request: AdminRequest, only: HistoryOptions): Promise<void> {
  const { res } = request;
  let [waiting, separator] = ['{"entries":[', ''];
  try {
    const links = await eachChange(request, only, async (change) => {
      waiting += separator + JSON.stringify(request.shownSides(toChange(change)));
      separator = ',';
      if (waiting.length < MOST_HELD_BACK) return;
      if (!res.headersSent) res.type('json');
      const hasRoom = res.write(waiting) || res.destroyed;
      waiting = '';
      if (!hasRoom) await drained(res);
    });
    waiting += `],"links":${JSON.stringify(links)}}`;
  } catch (error) {
    if (!res.headersSent) throw error;
    return void res.destroy();
  }
  if (res.headersSent) res.end(waiting);
  else res.json(JSON.parse(waiting));
}

function drained(res: Response): Promise<void> {
  return new Promise((resolve) => {
    const go = (): void => (res.off('close', go), resolve());
    res.once('drain', go).once('close', go);
  });
}

export async function sendChanges(
  request: AdminRequest,
  only: HistoryOptions,
  title: string,
): Promise<void> {
  if (request.isJson) return sendAsJson(request, only);
  const page = await changesPage(request, only);
  const { engine } = request;
  const changes = page.entries.map((change) => ({
    ...change,
    isChangeable:
      engine.flags.get(change.name)?.locked !== true && engine.snapshot.flags.has(change.name),
  }));
  const asked = !request.flagName &&
    (only.name ?? only.author) && { key: only.name, author: only.author };
  request.render('changes', { title, page, changes, only, asked });
}

export function listChanges(request: AdminRequest): Promise<void> {
  return sendChanges(request, narrowing(request), 'Recent changes');
}

export async function sendFeed(request: AdminRequest): Promise<void> {
  const { engine } = request;
  const { entries, links } = await changesPage(request, narrowing(request));
  const xml = renderView('admin/feed.njk', {
    root: request.origin + request.url(''),
    self: request.origin + links.self,
    environment: engine.environment,
    updated: entries[0]?.created ?? new Date(0).toISOString(),
    changes: entries,
    sentencesOf,
  });
  request.res.type('application/atom+xml').send(xml.replace(NOT_XML, '\ufffd'));
}
