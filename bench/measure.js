import { visits } from './workload.js';

const ROUNDS = 21;
const SLICE_NS = 30e6;

export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];

export const median = (values) => percentile(values, 0.5);

/** The median of each round's ratio, which a slow spell that hits both sides does not move. */
export const ratioOf = (a, b) => median(a.map((value, round) => value / b[round]));

export const whole = (value) => Math.round(value).toLocaleString('en');

export function printTable(title, rows) {
  const [heading, ...body] = rows.map((row) => `| ${row.join(' | ')} |`);
  console.log(
    [`\n### ${title}\n`, heading, `|${' --- |'.repeat(rows[0].length)}`, ...body].join('\n'),
  );
}

/** Nanoseconds for each visit. */
async function time({ contender, names }, first, count) {
  let on = 0;
  const start = process.hrtime.bigint();
  for (let index = first; index < first + count; index++) {
    const result = contender.count(visits[index % visits.length], names);
    on += contender.isAsync ? await result : result;
  }
  const elapsed = Number(process.hrtime.bigint() - start);
  if (on === 0) throw new Error(`${contender.name} turned nothing on.`);
  return elapsed / count;
}

/** Takes turns between `{ contender, names }` cases, and gives each one's time in every round. */
export async function interleave(cases) {
  const counts = [];
  for (const each of cases) {
    let count = 5;
    for (let warmUp = 0; warmUp < 6; warmUp++) {
      count = Math.ceil(SLICE_NS / (await time(each, 0, count)) / 5) * 5;
    }
    counts.push(count);
  }
  const times = cases.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (let turn = 0; turn < cases.length; turn++) {
      const index = (round + turn) % cases.length;
      times[index].push(await time(cases[index], round * counts[index], counts[index]));
    }
  }
  return times;
}
