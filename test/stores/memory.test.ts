import { memoryStore } from 'express-features';
import { withFlags } from '../support/flags';
import { openOn } from '../support/stores';
import { storeContract } from './contract';

describe('the memory store', () => {
  let store;
  beforeEach(() => (store = memoryStore()));
  storeContract(() => store);
});

it('sync() resolves with no store, and after close()', async () => {
  const closed = await openOn(memoryStore());
  await closed.close();
  expect([await withFlags({}).sync(), await closed.sync()]).toEqual([undefined, undefined]);
});
