// What an action needs of a flag's history. Each change may hold long lists, so none reads or keeps more.
import type { ChangeEntry } from '../../features/history/change';
import { isTurnedOff, toAudiences } from '../../rules/audiences';
import type { FlagDefinition } from '../../rules/flag';
import { flagUnder } from '../../features/overrides/flag-under';
import type { AdminRequest } from '../request/admin-request';
import { keyOf, type AudienceList } from './flag-editor';

const MOST_CHANGES = 1000;

/** The latest change that was made to a flag which passes the test, as a list of one or none. */
async function latestMadeTo(
  { engine, flag: { name } }: AdminRequest,
  limit: number,
  test: (flag: FlagDefinition) => boolean,
): Promise<ChangeEntry[]> {
  const passes = ({ before }: ChangeEntry): boolean => test(flagUnder(engine, name, before));
  const last = engine.lastChange(name);
  if (!last || limit < 1) return [];
  // It is known even while the store is down.
  if (passes(last)) return [last];
  for await (const change of engine.changes.entries({ name, limit })) {
    if (passes(change)) return [change];
  }
  return [];
}

export const changeThatTurnedOff = (request: AdminRequest): Promise<ChangeEntry[]> =>
  latestMadeTo(request, MOST_CHANGES, (flag) => !isTurnedOff(flag));

/** The change that replaced the audience which a form was opened on. */
export function changeToAudience(
  request: AdminRequest,
  list: AudienceList,
): Promise<ChangeEntry[]> {
  const { audience: key } = request.fields;
  const hasIt = (flag: FlagDefinition): boolean =>
    toAudiences(flag[list]).map(keyOf).includes(key!);
  const isNeeded = key !== undefined && !hasIt(request.flag);
  return latestMadeTo(request, isNeeded ? countSinceOpened(request) : 0, hasIt);
}

function countSinceOpened({ engine, flag, fields }: AdminRequest): number {
  const count = Math.ceil(engine.revisionOf(flag.name) - Number(fields.opened));
  return count > 0 ? Math.min(count, MOST_CHANGES) : 0;
}

/** Of each change since the form was opened, newest first. */
export async function authorsSinceOpened(request: AdminRequest): Promise<(string | null)[]> {
  const { engine, flag } = request;
  const [authors, limit] = [[] as (string | null)[], countSinceOpened(request)];
  if (limit === 0) return [];
  for await (const { author } of engine.changes.entries({ name: flag.name, limit }))
    authors.push(author);
  return authors;
}
