import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { main } from '../dist/cli/main.js';
import { median, printTable, ratioOf, whole } from './measure.js';

const SIZES = [500, 5000];
const ROUNDS = 5;

const repeat = (line) => Array.from({ length: 10 }, (_, index) => line(index)).join('\n');

/** Every file uses a flag, so every file is parsed. */
const KINDS = {
  ts: (flag) =>
    repeat(
      (n) =>
        `export function page${n}(req: Request): string {\n  if (req.features.has('${flag}')) return 'new';\n  return 'old';\n}`,
    ),
  njk: (flag) =>
    repeat(
      (n) => `{% if featureEnabled('${flag}') %}\n  <p>{{ item${n} | title }}</p>\n{% endif %}`,
    ),
  scss: (flag) => repeat((n) => `.item${n} {\n  @include feature-toggle('${flag}') { top: 0; }\n}`),
};

function makeProject(root, size) {
  const folder = join(root, String(size));
  const flags = Array.from({ length: size / 10 }, (_, index) => `flag-${index}`);
  for (let index = 0; index < size; index++) {
    const [extension, source] = Object.entries(KINDS)[index % 3];
    const place = join(folder, `part-${Math.floor(index / 50)}`);
    mkdirSync(place, { recursive: true });
    writeFileSync(join(place, `${index}.${extension}`), source(flags[index % flags.length]));
  }
  writeFileSync(join(folder, 'layout.njk'), '{{ featureClasses() }}');
  const rules = flags.map((flag) => `  ${flag}: { filter: admin, client: true }\n`);
  writeFileSync(join(folder, 'features.yml'), `features:\n${rules.join('')}`);
  return folder;
}

async function timeCheck(folder) {
  let output = '';
  const keep = (text) => (output += text);
  const start = performance.now();
  await main(['check', folder, '--config', join(folder, 'features.yml')], { out: keep, err: keep });
  if (output !== 'No problems found.\n') throw new Error(output);
  return performance.now() - start;
}

/** In one warm process, so that start-up does not flatter the ratio. */
export async function check() {
  const root = mkdtempSync(join(tmpdir(), 'features-bench-'));
  try {
    const folders = SIZES.map((size) => makeProject(root, size));
    const times = SIZES.map(() => []);
    await timeCheck(folders[0]);
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, folder] of folders.entries()) times[index].push(await timeCheck(folder));
    }
    printTable('express-features check', [
      [...SIZES.map((size) => `${whole(size)} files`), 'Ratio'],
      [...times.map((each) => `${whole(median(each))} ms`), ratioOf(times[1], times[0]).toFixed(2)],
    ]);
  } finally {
    rmSync(root, { recursive: true });
  }
}
