import type { Change, HistoryOptions } from '../../features/change';
import type { AdminRequest } from '../request/admin-request';
import { sentencesOf, type Description } from '../describe/describe-change';
import { describeOverride, type OverrideChange } from '../describe/describe-override';
import { linksOf, windowOf, type Page } from '../request/paging';
import { renderView } from '../views';

/** XML has no way to write these, escaped or not. */
const NOT_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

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

async function changesPage(request: AdminRequest, only: HistoryOptions): Promise<Page<Change>> {
  const window = windowOf(request);
  const found = await request.engine.history({ ...only, ...window, limit: window.limit + 1 });
  return {
    links: linksOf(request, window, found.length > window.limit),
    entries: found.slice(0, window.limit),
  };
}

export async function sendChanges(
  request: AdminRequest,
  only: HistoryOptions,
  title: string,
): Promise<void> {
  const page = await changesPage(request, only);
  if (request.isJson) return void request.res.json(page);
  const { engine } = request;
  const changes = page.entries.map((change) => ({
    ...withDescription(request, change),
    isChangeable:
      engine.flags.get(change.name)?.locked !== true && engine.snapshot.flags.has(change.name),
  }));
  request.render('changes', { title, page, changes, only });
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
    changes: entries.map((change) => withDescription(request, change)),
    sentencesOf,
  });
  request.res.type('application/atom+xml').send(xml.replace(NOT_XML, '\ufffd'));
}
