import { cleanUp } from './cleanup';
import { installClock } from './clock';

installClock();

afterEach(async () => {
  await cleanUp();
  jest.restoreAllMocks();
});
