import { previewRouter } from 'express-features';
import request from 'supertest';
import { openCounters } from '../../src/monitor/counters/open';
import { groupOf, ROW_NAMES } from '../../src/monitor/votes/layout';
import { afterTest } from '../support/cleanup';
import { advanceUntil } from '../support/clock';
import { openOn } from '../support/stores';
import { GOAL, shop } from './shop';
import { inside, outside, site } from './site';

const NO_CHOICES = { tried: 0, switchedBack: 0, dismissed: 0 };

async function countersOn(store) {
  const counters = openCounters((await openOn(store)).store);
  afterTest(() => counters.close());
  return counters;
}

const row = (name, merge, cells, maxFields = 3) => ({
  group: 's',
  name,
  merge,
  maxFields,
  cells: new Map(Object.entries(cells)),
});

/** What the monitor needs of every store. Within one test, each `store()` reaches the same data. */
export function monitorContract(store) {
  it('merges and caps what several processes write at once, and forgets a group', async () => {
    const writers = [await countersOn(store()), await countersOn(store())];
    const odd = `新 'a' \\ "b"`;
    await writers[0].write([row('first', 'first', { a: 1 })]);
    await Promise.all(
      [1, 2, 3, 4, 5, 6].map((n) =>
        writers[n % 2].write([
          row(odd, 'sum', { [odd]: n }),
          row('max', 'max', { time: 1.8e12 + n }),
          row('first', 'first', { a: 9, [`x${n}`]: n, [`y${n}`]: n }, 4),
        ]),
      ),
    );
    const names = [odd, 'max', 'first', 'absent'];
    const read = () => writers[1].read(names.map((name) => ({ group: 's', name })));
    const [sum, max, first, absent] = await read();
    expect([sum.get(odd), max.get('time'), first.get('a'), first.size, absent.size]).toEqual([
      21,
      1.8e12 + 6,
      1,
      4,
      0,
    ]);
    await writers[0].remove('s', names);
    expect((await read()).map(({ size }) => size)).toEqual([0, 0, 0, 0]);
  });

  it("adds up a fleet's usage, outside the history, and stores it on closing", async () => {
    const [one, two] = [await site({ store: store() }), await site({ store: store() })];
    await one.visit([{ id: 1, groups: ['staff'] }, { id: 2 }]);
    await two.visit([{ id: 3 }]);
    await two.features.close();
    const { hours, ...usage } = await one.monitor.usage('checkout');
    const total = (answer) => hours.reduce((sum, hour) => sum + hour[answer], 0);
    expect([usage, total('on'), total('off')]).toEqual([
      {
        name: 'checkout',
        lastRead: expect.stringMatching(/Z$/),
        routes: ['/pay/:order'],
        choices: NO_CHOICES,
      },
      1,
      2,
    ]);
    expect(await one.monitor.usage('quiet')).toEqual({
      name: 'quiet',
      lastRead: null,
      hours: [],
      routes: [],
      choices: NO_CHOICES,
    });
    expect([await one.features.history(), one.features.problems, two.features.problems]).toEqual([
      [],
      [],
      [],
    ]);
  });

  it("adds up a fleet's preview choices", async () => {
    const setUp = (app) => app.use('/preview', previewRouter());
    const start = () => site({ store: store(), flags: { look: 'opt-in' }, setUp });
    const [one, two] = [await start(), await start()];
    for (const [{ url }, choices] of [
      [one, ['on', 'off']],
      [two, ['dismiss', 'on']],
    ]) {
      const visitor = request.agent(url);
      for (const choice of choices) await visitor.post('/preview/look').send({ choice });
    }
    await two.features.close();
    const { choices } = await one.monitor.usage('look');
    expect(choices).toEqual({ tried: 2, switchedBack: 1, dismissed: 1 });
  });

  it('takes each step once, across a restart and with several processes', async () => {
    const first = await site({ store: store() });
    await first.monitor.startRollout('checkout', { steps: [10, 50, 100], every: 1, visitors: 3 });
    await first.visit(inside(10, 2));
    await first.features.close();

    const fleet = await Promise.all([1, 2, 3].map(() => site({ store: store() })));
    await fleet[0].visit(inside(10, 3).slice(2));
    await Promise.all(fleet.map(({ reaches }) => reaches({ percentage: 50 })));
    await Promise.all(fleet.map(({ visit }) => visit(inside(50, 3))));
    await Promise.all(fleet.map(({ reaches }) => reaches({ state: 'done', percentage: 100 })));
    const history = await fleet[1].features.history();
    expect(history.map(({ after }) => after.of[1].percentage)).toEqual([100, 50, 10]);
    const events = () => fleet.flatMap((each) => each.events.map(({ percentage }) => percentage));
    await advanceUntil(() => expect(events().sort()).toEqual([100, 50]));
  });

  it('takes back a dead end that another process served, by its goal', async () => {
    const broken = { store: store(), pay: (_req, res) => res.send('The form again.') };
    const [one, two] = [await shop(broken), await shop({ ...broken, store: store() })];
    await one.monitor.startRollout('checkout', { steps: [50, 100], goal: [GOAL, '/other'] });
    await two.reaches({ state: 'running', goal: [GOAL, '/other'] });
    await two.customers(60, { formAt: one.url });
    await one.reaches({ state: 'rolled-back', inside: 0 });
    expect(one.features.evaluate({ visitorId: 'any' }).explain('checkout').source).toBe('file');
  });

  it("rolls back on a fleet's votes, which hold no address or id, and then deletes them", async () => {
    const [one, two] = [await site({ store: store() }), await site({ store: store() })];
    await one.monitor.startRollout('checkout', { steps: [5, 100] });
    await two.reaches({ state: 'running' });
    await one.visit(outside(5, 8));
    const [failing, counters] = [inside(5, 6), await countersOn(store())];
    const { step } = one.features.lastChange('checkout');
    const stored = async () =>
      (await counters.read(ROW_NAMES.map((name) => ({ group: groupOf(step), name })))).flatMap(
        (cells) => [...cells.keys()],
      );

    await one.visit(failing.slice(0, 3), 'status=500');
    await two.reaches({ state: 'running', inside: 3, outside: 0 });
    expect((await stored()).join()).toContain('GET /pay/:order');
    expect((await stored()).join()).not.toMatch(/198\.18|\/pay\/1/);
    await two.visit(failing.slice(3), 'status=500');
    await one.reaches({ state: 'rolled-back', percentage: 5 });
    expect((await one.features.history())[0]).toMatchObject({
      after: null,
      revision: 2,
      author: 'monitor',
    });
    await advanceUntil(async () => expect(await stored()).toEqual([]));
  });
}
