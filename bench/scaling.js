import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { createFeatures } from '../dist/index.js';
import { configFor, ours } from './contenders/ours.js';
import { interleave, median, printTable, ratioOf, whole } from './measure.js';
import { makeFlags, tenNames } from './workload.js';

const LOADS = 7;

const row = (label, unit, small, large) => [
  label,
  ...[small, large].map((values) => `${whole(median(values))} ${unit}`),
  ratioOf(large, small).toFixed(2),
];

const readsOf = (...workloads) =>
  interleave(workloads.map((flags) => ({ contender: ours(flags), names: tenNames(flags) })));

function heapAfterCollection() {
  globalThis.gc();
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

function load(config) {
  const before = heapAfterCollection();
  const start = performance.now();
  const features = createFeatures({ config, watch: false });
  const ms = performance.now() - start;
  const kib = (heapAfterCollection() - before) / 1024;
  // Used after the collection, so that it was still alive for it.
  if (!features.evaluate().has('flag-0')) throw new Error('The flags did not load.');
  return { ms, kib };
}

function loadsOf(...sizes) {
  const folder = mkdtempSync(join(tmpdir(), 'features-bench-'));
  const files = sizes.map((size) => {
    const file = join(folder, `${size}.yml`);
    writeFileSync(file, stringify(configFor(makeFlags(size))));
    return file;
  });
  const [, ...rounds] = Array.from({ length: LOADS + 1 }, () => files.map(load));
  rmSync(folder, { recursive: true });
  return (measure) => sizes.map((_, index) => rounds.map((round) => round[index][measure]));
}

export async function scaling() {
  const byFlags = await readsOf(makeFlags(10), makeFlags(10_000));
  const byList = await readsOf(makeFlags(10), makeFlags(10, { listLength: 100_000 }));
  const loads = loadsOf(1000, 10_000);
  printTable('Growth', [
    ['Measure', 'Small', 'Large', 'Ratio'],
    row('10 reads, among 10 and 10,000 flags', 'ns', ...byFlags),
    row('10 reads, with a list of 100 and 100,000 ids', 'ns', ...byList),
    row('Time to load 1,000 and 10,000 flags', 'ms', ...loads('ms')),
    row('Memory kept for 1,000 and 10,000 flags', 'KiB', ...loads('kib')),
  ]);
}
