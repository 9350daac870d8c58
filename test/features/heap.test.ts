import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from '../support/flags';
import { describeOnServer, scriptOf } from '../support/stores';

describeOnServer('Redis', 'the heap', (server) => {
  it('is flat over 10,000 changes', async () => {
    const { url } = await server.another({ args: ['--appendonly', 'no'] });
    const args = ['--expose-gc', scriptOf('many-changes'), url];
    const env = { ...process.env, NODE_PATH: join(ROOT, 'node_modules') };
    const { stdout } = await promisify(execFile)(process.execPath, args, { env });
    process.stdout.write(stdout);
    // A kilobyte for each change would be nine times this.
    expect(parseInt(stdout)).toBeLessThan(1_000_000);
  }, 120_000);
});
