// Brings the rows that 0.2 and 0.3 stored for a step into today's.
import type { Cells } from '../counters/rows';
import { VOTE_KINDS } from './layout';

type Rows = Record<string, Cells>;

export const OLD_ROW_NAMES = [
  'visitors',
  'failed-visitors',
  'slow-visitors',
  'routes',
  'second-ids',
];

export async function addOldRows(
  rows: Rows,
  limit: number,
  readSecond: () => Promise<Rows>,
): Promise<void> {
  // 0.3 kept the votes of browsers' second ids in a group of their own.
  const second = rows['second-ids']!.size > 0 && (await readSecond());
  for (const kind of second ? VOTE_KINDS : [])
    (second as Rows)[kind]!.forEach((time, field) => rows[kind]!.set(field, time));

  // 0.2 kept `<visitor>` with the position, and added a route's hash for a page that might be new.
  rows.visitors!.forEach((position, visitor) => rows.readers!.set(visitor, position));
  for (const [kind, name] of Object.entries({
    failure: 'failed-visitors',
    slowness: 'slow-visitors',
  })) {
    rows[name]!.forEach((position, field) => {
      const [visitor, route] = field.split(' ');
      if (!route || rows.routes!.has(route)) rows[kind]!.set(`${position} ${limit} ${visitor} `, 0);
    });
  }
}
