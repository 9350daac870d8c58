import { reloads } from '../support/manual-reloads';
import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { featureMiddleware, memoryStore } from 'express-features';
import { EVERYONE, holdersOf } from '../support/deployment';
import { open, tempFile } from '../support/flags';

const RULES = {
  disabled: [],
  admin: ['admin'],
  loggedin: ['admin', 'user'],
  enabled: EVERYONE,
};
const rule = fc.constantFrom(...Object.keys(RULES));
const except = fc.constantFrom(undefined, undefined, 'admin');
const allowedBy = (entry) =>
  entry ? RULES[entry.filter].filter((who) => !entry.except || who !== 'admin') : [];
const textOf = (entry) => JSON.stringify({ features: entry ? { x: entry } : {} });
const meaningOf = (entry) => entry && `${entry.filter} ${entry.except}`;

/** Which of the running processes takes the step. */
const at = fc.nat(3);
const entry = fc.record({
  filter: rule,
  except,
  locked: fc.constantFrom(false, false, false, true),
});
const step = fc.oneof(
  fc.record({ is: fc.constant('set'), at, rule }),
  fc.record({ is: fc.constant('set'), at, rule: fc.constant('disabled') }),
  fc.record({ is: fc.constant('retitle'), at }),
  fc.record({ is: fc.constant('reset'), at }),
  fc.record({ is: fc.constant('deploy'), entry: fc.option(entry, { nil: undefined }) }),
  fc.record({ is: fc.constant('deploy'), entry }),
  fc.record({ is: fc.constant('edit in place'), at, entry }),
  fc.record({ is: fc.constant('roll back') }),
  fc.record({ is: fc.constant('restart') }),
  fc.record({ is: fc.constant('stop the oldest') }),
);

/** A fleet on one store, beside a plain account of what has happened to it. */
class Fleet {
  store = memoryStore();
  processes = [];
  files = [];
  /** `file` is the one that the rule was set under. `isEdited` once another has been started. */
  override;

  async start(file) {
    const config = tempFile(textOf(file));
    const features = open({ config, store: this.store });
    featureMiddleware(features);
    await features.ready();
    this.processes.push({ features, config, ...this.loaded(file) });
  }

  loaded(file) {
    const { override } = this;
    if (override && meaningOf(file) !== meaningOf(override.file)) override.isEdited = true;
    return { file, isLimited: !!override?.isEdited };
  }

  async take({ is, at, rule, entry }) {
    const { files, processes } = this;
    if (is === 'deploy') files.push(entry);
    if (is === 'roll back' && files.length > 1) files.pop();
    if (['deploy', 'roll back', 'restart'].includes(is)) return this.start(files.at(-1));
    if (is === 'stop the oldest') return processes.length > 1 && processes.shift().features.close();

    const process = processes[at % processes.length];
    const { features, file, config } = process;
    if (is === 'edit in place') {
      writeFileSync(config, textOf(entry));
      reloads.get(config)();
      Object.assign(process, this.loaded(entry));
      return features.sync();
    }
    if (!file || file.locked) return;
    if (is === 'retitle') return this.override && features.set('x', { title: 'X' });
    await (is === 'set' ? features.set('x', rule) : features.reset('x'));
    this.override = is === 'set' ? { rule, file } : undefined;
    for (const each of processes) each.isLimited = false;
  }

  expectedIn({ file, isLimited }) {
    const { override } = this;
    if (!file || override?.rule === 'disabled') return [];
    if (!override || file.locked) return allowedBy(file);
    const given = allowedBy({ ...file, filter: override.rule });
    return isLimited ? given.filter((who) => allowedBy(file).includes(who)) : given;
  }
}

it('gives nobody a flag that the last kill or a later edit denies them, and takes no other', async () => {
  const steps = fc.array(step, { minLength: 8, maxLength: 25 });
  await fc.assert(
    fc.asyncProperty(entry, steps, async (first, later) => {
      const fleet = new Fleet();
      for (const each of [{ is: 'deploy', entry: first }, ...later]) {
        await fleet.take(each);
        for (const process of fleet.processes) {
          await process.features.sync();
          expect(holdersOf(process.features)).toEqual(fleet.expectedIn(process));
        }
      }
      await Promise.all(fleet.processes.map(({ features }) => features.close()));
    }),
    { seed: 29, numRuns: Number(process.env.RUNS ?? 150) },
  );
}, 120_000);
