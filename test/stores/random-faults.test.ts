// Workers change flags while they, their connections and their server fail. A seed fixes which
// faults come in what order, but not the timing, so a failure may take a few runs to come again.
import { join } from 'node:path';
import { afterTest } from '../support/cleanup';
import { eventually, tempFolder } from '../support/flags';
import { inject, planFaults } from '../support/fleet/fault-schedule';
import { networkFaults, processFaults, serverFaults } from '../support/fleet/fault-schedule';
import { KILLED_FLAG, watchKills } from '../support/fleet/kills';
import { seeded } from '../support/fleet/random';
import { startRelay } from '../support/fleet/relay';
import { violationsIn } from '../support/fleet/violations';
import { spawnWorker } from '../support/fleet/workers';
import { createWorkload, FLAGS, variantOf } from '../support/fleet/workload';
import { describeOnServer } from '../support/stores';

// One seed takes as long as hundreds of a property test's cases, so RUNS=5000 tries ten.
const SEEDS = Array.from(
  { length: Math.ceil(Number(process.env.RUNS ?? 1) / 500) },
  (_, index) => Number(process.env.SEED ?? 1) + index,
);
const WORKERS = 4;
const CHANGES_BETWEEN_FAULTS = 12;
const TIME_LIMIT_MS = 120_000;

const flags = { ...FLAGS, [KILLED_FLAG]: 'enabled' };
const times = (count, make) => Array.from({ length: count }, make);

// A fleet has `workers`, and `victims` that each suffer `count` of their `faults`, one at a time.

function fleetOnFile() {
  const path = join(tempFolder(), 'features.json');
  const workers = times(WORKERS, () => spawnWorker({ flags, path }));
  const victims = workers.map((worker) => ({ faults: processFaults(worker), count: 6 }));
  return { workers, victims };
}

async function fleetOn(server) {
  const workers = [];
  const victims = [{ faults: serverFaults(server), count: 2 }];
  for (const relay of await Promise.all(times(WORKERS, () => startRelay(server.port)))) {
    const [url, backup] = [server.urlAt(relay.port), join(tempFolder(), 'backup.json')];
    const worker = spawnWorker({ flags, url, backup });
    workers.push(worker);
    victims.push({ faults: { ...processFaults(worker), ...networkFaults(relay) }, count: 5 });
  }
  return { workers, victims };
}

/** Returns the kinds of the faults that were injected. */
async function injectFaults(victims, workload, seed) {
  const injected = [];
  const outcomes = await Promise.allSettled(
    victims.map(async ({ faults, count }, index) => {
      for (const fault of planFaults(faults, count, seeded(seed, 'faults', index))) {
        // Paced by the changes, so that a slow machine makes the test longer and not weaker.
        await workload.progress(CHANGES_BETWEEN_FAULTS);
        await inject(fault);
        injected.push(fault.kind);
      }
    }),
  );
  // Only once every fault has ended, so that nothing is left frozen or starts after the test.
  for (const { reason } of outcomes) if (reason) throw reason;
  return injected;
}

const wholeHistory = async (worker) =>
  (await worker.history({ limit: 1_000_000 })).filter(({ name }) => name !== KILLED_FLAG);

/** The history is read afresh each time, since a write that was given up on may still arrive. */
async function expectAgreement(workers) {
  for (const name of Object.keys(FLAGS)) {
    const [last] = await workers[0].history({ name, limit: 1 });
    const variants = await Promise.all(workers.map((worker) => worker.variant(name)));
    expect({ [name]: variants }).toEqual({ [name]: workers.map(() => variantOf(last?.after)) });
  }
  for (const worker of workers) {
    expect(await worker.status()).toMatchObject({ source: 'store', stale: false });
  }
}

function randomFaultTests(startFleet) {
  const totals = {};
  const count = (what, amount = 1) => (totals[what] = (totals[what] ?? 0) + amount);
  afterAll(() => {
    if (SEEDS.length > 1) process.stderr.write(`${JSON.stringify(totals, null, 2)}\n`);
  });

  it.each(SEEDS)(
    'keeps each acknowledged change once and in order, revives no kill, and all workers agree (SEED=%i)',
    async (seed) => {
      const { workers, victims } = await startFleet();
      const workload = createWorkload();
      afterTest(() => void workload.stop());
      // Two callers in each worker, so that writes also queue within a process.
      [...workers, ...workers].forEach((worker, index) => {
        workload.add(worker, seeded(seed, 'changes', index));
      });
      const kills = watchKills(workers);
      afterTest(() => void kills.stop().catch(() => {}));
      // A fault can hold the next kill up for long, so the faults begin while one is being watched.
      await eventually(() => expect(kills.looks).toBeGreaterThan(0), 60_000);
      const looksBefore = kills.looks;
      const injected = await injectFaults(victims, workload, seed);
      await eventually(() => expect(kills.looks).toBeGreaterThan(looksBefore), 60_000);
      await Promise.all([workload.stop(), kills.stop()]);

      const disagreement = await eventually(() => expectAgreement(workers)).catch(String);
      const history = await eventually(() => wholeHistory(workers[0]));
      // No fault here loses or damages data, so an outage is all that there is to report.
      const falseAlarms = workers
        .flatMap(({ problems }) => problems)
        .filter(({ code }) => code !== 'STORE_UNAVAILABLE');
      const violations = [
        ...(disagreement ? [disagreement] : []),
        ...falseAlarms.map(({ code, message }) => `A worker reported ${code}: ${message}`),
        ...kills.violations,
        ...violationsIn(history, workload.attempts),
      ];

      for (const kind of injected) count(kind);
      count('attempts', workload.attempts.length);
      count('acknowledged', workload.acknowledged.length);
      count('stored but not acknowledged', history.length - workload.acknowledged.length);
      count('violations', violations.length);

      expect(violations.slice(0, 10)).toEqual([]);
      expect(workload.acknowledged.length).toBeGreaterThanOrEqual(50);
      expect(injected.length).toBeGreaterThanOrEqual(WORKERS * 5);
    },
    TIME_LIMIT_MS,
  );
}

(globalThis.IS_QUICK ? describe.skip : describe)('A file: under random faults', () => {
  randomFaultTests(fleetOnFile);
});

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, 'under random faults', (server) =>
    randomFaultTests(() => fleetOn(server)),
  );
}
