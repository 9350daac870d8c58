import { fflip } from './contenders/fflip.js';
import { flagd } from './contenders/flagd.js';
import { floor } from './contenders/floor.js';
import { growthbook } from './contenders/growthbook.js';
import { launchdarkly } from './contenders/launchdarkly.js';
import { ours } from './contenders/ours.js';
import { unleash } from './contenders/unleash.js';
import { interleave, median, printTable, ratioOf, whole } from './measure.js';
import { makeFlags, PERCENTAGE, tenNames, visits } from './workload.js';

const SIZES = [10];
const CONTENDERS = [floor, ours, fflip, flagd, growthbook, launchdarkly, unleash];

/** Every answer must be the floor's. A peer with another hash must get a rollout's share right. */
async function checkAgreement(flags, [reference, ...others]) {
  const ten = tenNames(flags);
  const checked = flags.filter(({ name }, index) => index < 20 || ten.includes(name));
  for (const contender of others) {
    for (const { name, kind } of checked) {
      let [on, differences] = [0, 0];
      for (const visit of visits) {
        const answer = await contender.count(visit, [name]);
        on += answer;
        if (answer !== reference.count(visit, [name])) differences++;
      }
      const agrees =
        kind === 'rollout' && !contender.sameBuckets
          ? Math.abs((on / visits.length) * 100 - PERCENTAGE) < 7
          : differences === 0;
      if (!agrees) throw new Error(`${contender.name} disagrees on ${name} (${kind}): ${on} on.`);
    }
  }
}

export async function peers() {
  const columns = { ten: [], all: [] };
  let labels;
  for (const size of SIZES) {
    const flags = makeFlags(size);
    const contenders = await Promise.all((size > 10 ? CONTENDERS.slice(0, 3) : CONTENDERS).map((create) => create(flags)));
    await checkAgreement(flags, contenders);
    labels = contenders.map(({ name }) => name);
    const reads = { ten: tenNames(flags) };
    for (const [key, names] of Object.entries(reads)) {
      const times = await interleave(contenders.map((contender) => ({ contender, names })));
      const per = key === 'all' ? size : 1;
      const ratios = times.slice(1).map((each) => ratioOf(each, times[0]));
      columns[key].push([
        `${whole(median(times[0]) / per)} ns`,
        ...ratios.map((each) => each.toFixed(each < 10 ? 2 : 0)),
      ]);
    }
  }
  const table = (cells) => [
    ['Flags', ...SIZES.map(whole)],
    ...labels.map((label, row) => [label, ...cells.map((column) => column[row])]),
  ];
  printTable('A context and 10 reads: times the floor', table(columns.ten));
  printTable(
    'A context and every flag: times the floor, whose time is for one flag',
    table(columns.all),
  );
}
await peers();
