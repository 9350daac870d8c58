import { memoryStore } from 'express-features';
import { storeContract } from './contract';

describe('the memory store', () => {
  let store;
  beforeEach(() => (store = memoryStore()));
  storeContract(() => store);
});
