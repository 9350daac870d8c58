import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { median, printTable, ratioOf, whole } from './measure.js';

const RUNS = 31;

export function load() {
  const script = fileURLToPath(new URL('load-once.js', import.meta.url));
  const runs = Array.from({ length: RUNS }, () =>
    JSON.parse(execFileSync(process.execPath, [script])),
  );
  const [theirs, ours] = [0, 1].map((part) => runs.map((times) => times[part]));
  printTable('Loading, in a new process', [
    ['Express and Nunjucks, ms', 'Then the package and a small file, ms', 'Ratio'],
    [whole(median(theirs)), whole(median(ours)), ratioOf(ours, theirs).toFixed(2)],
  ]);
}
