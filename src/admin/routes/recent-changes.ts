// The history: as a page, as JSON and as a feed.
import { pipeline } from 'node:stream/promises';
import { CHANGE_KIND, toChange } from '../../features/history/change';
import type { Change, ChangeEntry, HistoryOptions } from '../../features/history/change';
import { nextTurn } from '../../support/timers';
import { sentencesOf, type Description } from '../describe/describe-change';
import { describeOverride } from '../describe/describe-override';
import { lastImport } from '../editing/import-plan';
import type { AdminRequest } from '../request/admin-request';
import { linksOf, windowOf, type Window } from '../request/paging';
import { renderView } from '../views';
import { hasWords } from './list';

/** XML has no way to write these, escaped or not. */
const NOT_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** More than any history holds. It is read in batches, and only until a page is full. */
const MOST_SEARCHED = 2 ** 30;

type ShownChange = Omit<Change, 'before' | 'after'> & { description: Description };

const narrowing = (request: AdminRequest): HistoryOptions => ({
  name: request.param('key'),
  author: request.param('author'),
});

type Search = HistoryOptions & { matches?: (change: ChangeEntry) => boolean };

/** A page's search is for words in a flag's name or title, and in an author's name. */
function searchOf(request: AdminRequest): Search {
  const { engine } = request;
  const { name: words, author } = narrowing(request);
  const isWanted = (name: string): boolean =>
    hasWords([name, engine.flags.get(name)?.title], words);
  const names = (engine.store?.allLatest(CHANGE_KIND) ?? []).map((it) => it.name).filter(isWanted);
  // The store can narrow the history to one flag by itself.
  const only = words && names.length < 2 ? { name: names[0] ?? 'no flag' } : {};
  if (!author && (!words || only.name)) return only;
  return { ...only, matches: (it) => isWanted(it.name) && hasWords([it.author ?? ''], author) };
}

/** Some of the history, in words. It keeps no rules, since each change may hold long lists. */
export async function describeHistory(
  { engine, wording }: AdminRequest,
  { matches, ...only }: Search,
  { limit, offset }: Window,
): Promise<{ changes: ShownChange[]; hasMore: boolean }> {
  const changes: ShownChange[] = [];
  const range = matches ? { limit: MOST_SEARCHED } : { offset, limit: limit + 1 };
  for await (const change of engine.changes.entries({ ...only, ...range })) {
    if (matches && (!matches(change) || offset-- > 0)) continue;
    if (changes.length === limit) return { changes, hasMore: true };
    const { id, name, revision, author, approver, comment, created, rollout } = change;
    const description = describeOverride(engine, change, wording);
    changes.push({ id, name, revision, author, approver, comment, created, rollout, description });
    await nextTurn();
  }
  return { changes, hasMore: false };
}

/** A page of JSON, one change at a time. Its first piece comes only once the store has answered. */
async function* jsonOf(request: AdminRequest, only: HistoryOptions): AsyncGenerator<string> {
  const window = windowOf(request);
  const query = { ...only, ...window, limit: window.limit + 1 };
  let [count, opening] = [0, '{"entries":['];
  for await (const change of request.engine.changes.entries(query)) {
    if (++count > window.limit) break;
    yield (opening || ',') + JSON.stringify(request.withVisibleRules(toChange(change)));
    opening = '';
  }
  yield `${opening}],"links":${JSON.stringify(linksOf(request, window, count > window.limit))}}`;
}

async function sendAsJson(request: AdminRequest, only: HistoryOptions): Promise<void> {
  const pieces = jsonOf(request, only);
  const first = await pieces.next();
  request.res.type('json').write(first.value);
  // It is too late for a status. On a failure, `pipeline` breaks the connection off.
  await pipeline(pieces, request.res).catch(() => {});
}

export async function sendChanges(
  request: AdminRequest,
  only: HistoryOptions,
  title: string,
): Promise<void> {
  if (request.isJson) return sendAsJson(request, only);
  const window = windowOf(request);
  const isSearch = !request.flagName && (only.name ?? only.author);
  const search = isSearch ? searchOf(request) : only;
  const { changes, hasMore } = await describeHistory(request, search, window);
  request.render('changes', {
    title,
    page: { links: linksOf(request, window, hasMore) },
    changes: changes.map((change) => {
      const flag = request.engine.flags.get(change.name);
      return { ...change, isChangeable: flag && !flag.locked };
    }),
    only,
    lastImport: request.param('done') === 'imported' && lastImport(request.engine),
    asked: isSearch && { key: only.name, author: only.author },
  });
}

export function listChanges(request: AdminRequest): Promise<void> {
  return sendChanges(request, narrowing(request), 'Recent changes');
}

export async function sendFeed(request: AdminRequest): Promise<void> {
  const window = windowOf(request);
  const { changes } = await describeHistory(request, narrowing(request), window);
  const xml = renderView('admin/feed.njk', {
    root: request.wholeUrl,
    self: request.origin + linksOf(request, window, false).self,
    environment: request.engine.environment,
    updated: changes[0]?.created ?? new Date(0).toISOString(),
    changes,
    sentencesOf,
  });
  request.res.type('application/atom+xml').send(xml.replace(NOT_XML, '\ufffd'));
}
