import { execFile } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { median, printTable } from './measure.js';
import { BROKEN, HARMLESS, LIMITS } from './rollouts/scenarios.js';

const { ROLLOUTS = '40', ONLY = '' } = process.env;
const WORKER = fileURLToPath(new URL('rollouts/worker.js', import.meta.url));
const ENDINGS = ['rolled-back', 'paused', 'done', 'running'];
const HEADINGS = ['Rolled back', 'Paused', 'Done', 'Still running', 'Median hurt', 'Median hours'];

async function rowFor(label) {
  const { stdout } = await promisify(execFile)(process.execPath, [WORKER, label, ROLLOUTS]);
  const results = JSON.parse(stdout);
  return [
    label,
    ...ENDINGS.map((ending) => results.filter(({ state }) => state === ending).length),
    median(results.map(({ hurt }) => hurt)),
    median(results.map(({ hours }) => hours)).toFixed(1),
  ];
}

async function table(title, scenarios) {
  const labels = Object.keys(scenarios).filter((label) => new RegExp(ONLY).test(label));
  const [rows, waiting] = [[], labels.entries()];
  const work = async () => {
    for (const [index, label] of waiting) rows[index] = await rowFor(label);
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  printTable(`${title}, in ${ROLLOUTS} rollouts each`, [['Case', ...HEADINGS], ...rows]);
}

export async function rollouts() {
  await table('A broken flag', BROKEN);
  await table('A harmless flag', HARMLESS);
  await table('Where the monitor falls short', LIMITS);
}
