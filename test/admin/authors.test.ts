import { Types } from 'mongoose';
import { codesOf } from '../support/flags';
import { site } from './site';

const HEX = '507f1f77bcf86cd799439011';

async function killAs(author) {
  const { features, api } = await site({ options: { author } });
  const { status } = await api('ed', 'put', '/features/lists', { rule: 'disabled' });
  expect(status).toBe(200);
  const [change] = await features.history();
  return [change.author, codesOf(features)];
}

describe('a kill is stored when "author" returns', () => {
  it.each([
    ['a number', 42, '42'],
    ['zero', 0, '0'],
    ['a bigint', 2n ** 64n, '18446744073709551616'],
    ['an ObjectId', new Types.ObjectId(HEX), HEX],
    ['a promise', Promise.resolve(7), '7'],
    ['several lines', 'Ann\r\nLee', 'Ann Lee'],
    ['the longest name', '😀'.repeat(200), '😀'.repeat(200)],
    ['nothing', false, null],
  ])('%s', async (_name, given, stored) => {
    expect(await killAs(() => given)).toEqual([stored, []]);
  });

  it('long names, which stay apart', async () => {
    const [[ann], [bob]] = [
      await killAs(() => `${'x'.repeat(300)} Ann`),
      await killAs(() => `${'x'.repeat(300)} Bob`),
    ];
    expect([ann.length, ann === bob]).toEqual([200, false]);
  });

  it.each([
    ['a whole user', () => ({ id: 1 })],
    ['a promise that rejects', () => Promise.reject(new Error('no database'))],
  ])('%s, which is reported', async (_name, author) => {
    expect(await killAs(author)).toEqual([null, ['CALLBACK_FAILED']]);
  });
});
