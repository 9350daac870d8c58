// The list of flags.
import { evaluatorForAll, stateOf } from '../../evaluation/flag-state';
import type { Engine } from '../../features/engine';
import { isKilled } from '../../features/flag-list';
import { differsFromFile, presentFlag } from '../../features/flag-summary';
import { activeRollout, recentRollout } from '../../features/history/rollout-entry';
import { isTurnedOff } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { isOverdue, type FlagDefinition } from '../../rules/flag';
import { isRollout } from '../../rules/rollout';
import { partsOf } from '../../rules/rule-parts';
import { flagInWords } from '../../rules/words/audience-words';
import { caseless, quote } from '../../support/words';
import { chartOf, lastReadInWords } from '../describe/charts';
import { latestKill } from '../describe/describe-override';
import { ifAvailable, requireMonitor, type MonitorRuntime } from '../monitoring';
import type { AdminRequest } from '../request/admin-request';
import { linkWith, pageOf } from '../request/paging';
import { badRequest } from '../request/refusals';

const MOST_OWNERS = 200;
const WEEK_MS = 7 * 86_400_000;

type View = [show: string, label: string, includes: (flag: FlagDefinition) => boolean];
type LastRead = (name: string) => number;

/** Whether each word of the search is in one of the texts. */
export function hasWords(texts: (string | undefined)[], search = ''): boolean {
  const text = search && caseless(texts.join('\n'));
  return (caseless(search).match(/\S+/g) ?? []).every((word) => text.includes(word));
}

export const matchesSearch = (flag: FlagDefinition, search?: string): boolean =>
  hasWords([flag.name, flag.title, flag.description, flag.owner], search);

/** Whether the flag has a guarded rollout, or a percentage between 0 and 100. */
function isRollingOut(engine: Engine, { name, rule }: FlagDefinition): boolean {
  const { filters } = engine;
  const isPartialPercentage = (part: Rule): boolean =>
    isRollout(part) &&
    filters.isBuiltIn(part) &&
    !filters.of(part).answerForEveryone!(part, Date.now(), String);
  return !!activeRollout(engine, name) || partsOf(engine.snapshot, rule).some(isPartialPercentage);
}

const changedAt = ({ engine }: AdminRequest, { name }: FlagDefinition): number =>
  Date.parse(engine.lastChange(name)?.created ?? '') || 0;

/** The ways to narrow the list. */
function viewsOf(request: AdminRequest, lastRead?: LastRead): View[] {
  const { engine } = request;
  const evaluator = evaluatorForAll(engine.snapshot, request.wording);
  const state = ({ name }: FlagDefinition): string => stateOf(evaluator.flag(name));
  const differs = (flag: FlagDefinition): boolean => differsFromFile(engine, flag);
  const weekAgo = Date.now() - WEEK_MS;
  return [
    ['', 'All', () => true],
    ['rolling', 'Rolling out', (flag) => state(flag) !== 'off' && isRollingOut(engine, flag)],
    ['killed', 'Turned off', ({ name }) => isKilled(engine, name)],
    ['on', 'On', (flag) => state(flag) === 'on'],
    ['some', 'On for some', (flag) => state(flag) === 'some'],
    ['off', 'Off', (flag) => state(flag) === 'off'],
    ['recent', 'Changed lately', (flag) => changedAt(request, flag) > weekAgo],
    ['changed', 'Differs from the file', differs],
    [
      'matching',
      'Override matches the file',
      (flag) => flag.source === 'override' && !differs(flag),
    ],
    ['overdue', 'Overdue', isOverdue],
    ['unread', 'Not read lately', ({ name }) => !!lastRead && lastRead(name) < weekAgo],
  ];
}

async function lastReadsFor(request: AdminRequest): Promise<LastRead | undefined> {
  const read = async (monitor: MonitorRuntime): Promise<LastRead> => {
    await monitor.flush();
    const lastReads = await monitor.reader.lastReads();
    return (name) => Math.max(lastReads(name).on, lastReads(name).off);
  };
  // An empty list would be a wrong answer, so here a failure is not passed over.
  if (request.param('show') === 'unread') return read(requireMonitor(request.monitor));
  return request.isJson ? undefined : ifAvailable(request.monitor, read);
}

export async function listFlags(request: AdminRequest): Promise<void> {
  const lastRead = await lastReadsFor(request);
  const { engine } = request;
  const { filters } = engine;
  const [q, owner, show, filter] = ['q', 'owner', 'show', 'filter'].map((name) =>
    request.param(name),
  );
  const wanted = filter === undefined ? undefined : filters.find(filter)?.name;
  if (filter !== undefined && !wanted) throw badRequest(`There is no filter ${quote(filter)}.`);

  const all = [...engine.flags.values()];
  const searched = all.filter(
    (flag) =>
      matchesSearch(flag, q) &&
      (owner === undefined || flag.owner === owner) &&
      (!wanted || filters.flatten(flag.rule).some((rule) => rule.filter === wanted)),
  );
  const views = viewsOf(request, lastRead);
  const current = views.find(([name]) => name === show) ?? views[0]!;
  const found = searched.filter(current[2]);
  if (show === 'recent' || show === 'killed')
    found.sort((a, b) => changedAt(request, b) - changedAt(request, a));
  const present = (flag: FlagDefinition): object =>
    presentFlag(engine, flag, request.hidesVariables);
  if (request.isJson) return void request.res.json(pageOf(request, found, present));

  const owners = [...new Set([owner, ...all.map((flag) => flag.owner)])].filter(Boolean);
  const page = pageOf(request, found, (flag) => rowFor(request, flag));
  const names = page.entries.map(({ name }) => name as string);
  const hours =
    lastRead && (await ifAvailable(request.monitor, ({ reader }) => reader.lastDay(names)));
  request.render('list', {
    title: 'Flags',
    page,
    usage: hours?.map((each, row) => ({
      chart: chartOf(each, 24),
      lastRead: lastReadInWords(lastRead!(names[row]!)),
    })),
    back: page.links.self.split('?')[1],
    q,
    owner,
    show,
    owners: owners.slice(0, MOST_OWNERS).sort(),
    views: views.map((view) => ({
      label: view[1],
      count: searched.filter(view[2]).length,
      url: linkWith(request, { show: view[0], offset: '' }),
      isCurrent: view === current,
    })),
  });
}

function rowFor(request: AdminRequest, flag: FlagDefinition): Record<string, unknown> {
  const { engine } = request;
  const last = engine.lastChange(flag.name);
  const summary = presentFlag(engine, flag);
  const { killed } = summary;
  return {
    ...summary,
    words: flagInWords(flag, request.wording, 3),
    isTurnedOff: isTurnedOff(flag),
    isLimited: !!flag.limit && !killed,
    canTurnBackOn: killed && (last!.before !== null || !isTurnedOff(engine.flagInFile(flag.name)!)),
    // The comment of a later edit does not say why the flag is off.
    killComment: killed && latestKill(engine, flag.name)?.comment,
    rollout: recentRollout(engine, flag.name)?.state,
    hasMonitor: !!request.monitor,
    last: last && { ...last, day: request.zone.formatDate(Date.parse(last.created)) },
  };
}
