import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { require as requireTypeScript } from 'tsx/cjs/api';
import { whole } from './measure.js';

const { startPostgres } = requireTypeScript('../test/support/servers.ts', import.meta.url);
const WORKER = fileURLToPath(new URL('rollouts/busy-process.js', import.meta.url));

export async function walRows() {
  const postgres = await startPostgres();
  const rows = [['200 flags, 30 routes, 26 reads a page', 'MB a day']];
  try {
    for (const label of ['Counting usage', 'With a rollout too']) {
      await postgres.empty();
      const args = [WORKER, postgres.url, label.includes('rollout') ? 'rollout' : ''];
      const { stdout } = await promisify(execFile)(process.execPath, args);
      rows.push([label, whole(Number(stdout) / 1e6)]);
    }
  } finally {
    await postgres.remove();
  }
  return rows;
}
