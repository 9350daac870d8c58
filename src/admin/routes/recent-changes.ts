import { urlOf } from '../../express/request-set';
import type { Change, HistoryOptions } from '../../features/change';
import type { Exchange } from '../exchange';
import { linksOf, windowOf, type Page } from '../paging';
import { withWords } from '../present';
import { renderView } from '../views';

/** XML has no way to write these, escaped or not. */
const NOT_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

const narrowing = (exchange: Exchange): HistoryOptions => ({
  name: exchange.param('key'),
  author: exchange.param('author'),
});

async function changesPage(exchange: Exchange, only: HistoryOptions): Promise<Page<Change>> {
  const window = windowOf(exchange);
  const found = await exchange.engine.history({ ...only, ...window, limit: window.limit + 1 });
  return {
    links: linksOf(exchange, window, found.length > window.limit),
    entries: found.slice(0, window.limit),
  };
}

export async function sendChanges(
  exchange: Exchange,
  only: HistoryOptions,
  title: string,
): Promise<void> {
  const page = await changesPage(exchange, only);
  if (exchange.isJson) return void exchange.res.json(page);
  const { live } = exchange.engine;
  const changes = page.entries.map((change) => ({
    ...withWords(live, change),
    isChangeable:
      live.snapshot.definitions.flags.get(change.name)?.locked !== true &&
      live.snapshot.flags.has(change.name),
  }));
  exchange.render('changes', { title, page, changes, only });
}

export function listChanges(exchange: Exchange): Promise<void> {
  return sendChanges(exchange, narrowing(exchange), 'Recent changes');
}

export async function sendFeed(exchange: Exchange): Promise<void> {
  const { live } = exchange.engine;
  const { entries, links } = await changesPage(exchange, narrowing(exchange));
  const xml = renderView('admin/feed.njk', {
    root: exchange.origin + urlOf(exchange.req, exchange.req.baseUrl),
    self: exchange.origin + links.self,
    environment: live.environment,
    updated: entries[0]?.created ?? new Date(0).toISOString(),
    changes: entries.map((change) => withWords(live, change)),
  });
  exchange.res.type('application/atom+xml').send(xml.replace(NOT_XML, '\ufffd'));
}
