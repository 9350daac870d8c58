import { join } from 'node:path';
import { ROOT } from '../support/flags';
import { openOn } from '../support/stores';

/** What format 1 wrote for the same four changes. These files are never regenerated. */
export const FORMAT_1 = join(ROOT, 'test/fixtures/format-1');

export function expectFormat1Answers(features) {
  expect(features.evaluate({ user: { id: '007' } }).toJSON()).toEqual(['search']);
  expect(features.evaluate({ user: { id: 7, isAdmin: true } }).toJSON()).toEqual(['beta']);
}

export async function expectFormat1(store) {
  const features = await openOn(store);
  expectFormat1Answers(features);
  const history = await features.history();
  expect(history).toMatchObject([
    { name: 'beta', revision: 2, before: 'enabled', after: null, author: null },
    { name: 'beta', revision: 1, before: null, after: 'enabled', author: 'josé' },
    { name: 'search', after: { filter: 'users', users: ['007'] }, author: 'josé' },
    { name: 'lists', after: 'disabled', author: 'ann', comment: 'Slow queries' },
  ]);
  expect(await features.history({ author: 'josé', name: 'search' })).toEqual([history[2]]);
  expect(await features.revert(history[3].id, { revision: 1 })).toMatchObject({
    name: 'lists',
    revision: 2,
  });
  expect([(await features.history()).length, features.problems]).toEqual([5, []]);
}
