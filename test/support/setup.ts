import { cleanUp } from './cleanup';

afterEach(async () => {
  await cleanUp();
  jest.restoreAllMocks();
});
