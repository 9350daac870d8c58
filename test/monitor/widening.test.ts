// When a step ends, and what a rollout says while it waits.
import { setTimeout as sleep } from 'node:timers/promises';
import { codesOf, eventually } from '../support/flags';
import { browser, fail, GOAL, saying, shopAt, thank } from './shop';
import { clock, HOUR, inside, outside, site } from './site';

describe('a step', () => {
  it('waits while the evidence leans against it, and pauses after a day of that', async () => {
    const time = clock();
    let failures = 7;
    const pay = (req, res) => (failures-- > 0 ? fail() : thank(req, res));
    const { customers, reaches } = await shopAt(25, { pay }, { steps: [25, 50, 100] });
    await customers(120);
    time.skip(HOUR);
    await sleep(1000);
    await reaches({ percentage: 25, inside: 7, ...saying(/waits for more evidence/) });
    time.skip(24 * HOUR);
    await reaches({ state: 'paused', percentage: 25, ...saying(/too little to be sure/) });
  });

  describe('after a day of leaning evidence from too few visitors', () => {
    async function leaningForADay(laterVisitors) {
      const time = clock();
      const it = await site();
      await it.monitor.startRollout('checkout', { steps: [5, 25, 100] });
      await it.visit([...outside(5, 40), ...inside(5, 3)]);
      await it.visit(inside(5, 3), 'status=500');
      await it.reaches({ inside: 3 });
      time.skip(12 * HOUR);
      await it.visit([...laterVisitors, inside(5, 1)[0]]);
      await it.visit(outside(5, 1), 'status=500');
      await it.reaches({ outside: 1 });
      time.skip(13 * HOUR);
      return it;
    }

    it('says so, and lets new visitors settle it', async () => {
      const { features, visit, reaches } = await leaningForADay(outside(5, 45));
      await eventually(() => expect(codesOf(features)).toEqual(['ROLLOUT_STALLED']));
      expect(features.problems[0].message).toMatch(/3 of the 4 people who hit an error.*look into/);
      await reaches({ state: 'running', percentage: 5 });
      await visit(inside(5, 7), 'status=500');
      await reaches({ state: 'rolled-back' });
    });

    it('pauses if only the same people come back', async () => {
      const { features, reaches } = await leaningForADay(outside(5, 40));
      await reaches({ state: 'paused', ...saying(/too little to be sure/) });
      expect(codesOf(features)).toEqual([]);
    });
  });

  it('carries the evidence from step to step', async () => {
    const time = clock();
    let failures = 2;
    const pay = (req, res) => (failures-- > 0 ? fail() : thank(req, res));
    const { customers, reaches } = await shopAt(25, { pay }, { steps: [25, 30, 100] });
    await customers(120);
    time.skip(HOUR);
    await reaches({ percentage: 30, inside: 2 });
    failures = 3;
    await customers(40);
    await reaches({ percentage: 30, inside: 5 });
  });

  it('moves on with few visitors, but not to 100%, and says once that it has stalled', async () => {
    const time = clock();
    const { customers, reaches, features } = await shopAt(1, {}, { steps: [1, 5, 100] });
    await customers(10);
    time.skip(4 * HOUR);
    await reaches({ percentage: 5 });
    await customers(10);
    for (const hours of [24, 24]) {
      time.skip(hours * HOUR);
      await sleep(1000);
    }
    await eventually(() => expect(codesOf(features)).toEqual(['ROLLOUT_STALLED']));
    expect(features.problems[0].message).toMatch(/at 5% for visitors.* a smaller "visitors"/);
    await reaches({ state: 'running', percentage: 5 });
  });

  it('counts only those who reached the goal', async () => {
    const { customers, reaches, url } = await shopAt(50, {}, { goal: GOAL, visitors: 500 });
    for (let number = 100; number < 140; number++) await browser(number).open(`${url}/checkout`);
    await reaches(saying(/: 0 of the 500 that this step needs have reached/));
    await customers(10);
    await reaches(saying(/: [1-9] of the 500/));
  });
});

describe('when errors on both sides hide those of the flag', () => {
  async function failingFor(failing, people, settings) {
    const time = clock();
    const it = await site();
    await it.monitor.startRollout('checkout', { steps: [50, 100], ...settings });
    await it.visit([...inside(50, people), ...outside(50, people)]);
    const others = outside(50, failing - 1);
    // In turns, or the monitor may look when only those with the flag have failed.
    const inTurns = inside(50, failing).flatMap((user, at) => [user, ...others.slice(at, at + 1)]);
    await it.visit(inTurns, 'status=500');
    await it.reaches({ inside: failing, outside: failing - 1 });
    time.skip(HOUR);
    return { ...it, time };
  }

  it.each([
    [4, { visitors: 3 }],
    [20, {}],
  ])(
    'it pauses if all %i with it hit one, until someone accepts that',
    async (people, settings) => {
      const { reaches, time, monitor } = await failingFor(people, people, settings);
      const words = `${people} of the ${people} people with “New checkout” in this step hit an error, on GET /pay/:order. So did ${people - 1} people without it`;
      await reaches({ state: 'running', ...saying(words) });
      time.skip(24 * HOUR);
      await reaches({ state: 'paused', percentage: 50, ...saying(words) });
      await monitor.resumeRollout('checkout');
      time.skip(HOUR);
      await reaches({ state: 'done' });
    },
  );

  it('it tells of this step, if they all hit one before they had the flag too', async () => {
    const time = clock();
    const { monitor, visit, reaches } = await site();
    await monitor.startRollout('checkout', { steps: [0.01, 50, 100] });
    const everyone = [...inside(50, 8), ...outside(50, 8)];
    await visit(everyone, 'status=500');
    await reaches({ outside: 16 });
    time.skip(4 * HOUR);
    await reaches({ percentage: 50 });
    await visit(everyone, 'status=500');
    await reaches({ inside: 8, outside: 8, ...saying(/more\. 8 of the 8 people with/) });
  });

  it('it widens if several with it hit none', async () => {
    await (await failingFor(17, 20)).reaches({ state: 'done' });
  });
});

describe('a rollout that waits', () => {
  async function stall(newcomers) {
    const time = clock();
    const { url, features, reaches } = await shopAt(50);
    for (let number = 0; number < newcomers; number++)
      await browser(number, { cookies: {} }).open(`${url}/checkout`);
    await sleep(1000);
    time.skip(24 * HOUR);
    await eventually(() => expect(codesOf(features)).toEqual(['ROLLOUT_STALLED']));
    await reaches({ state: 'running' });
    return features.problems[0].message;
  }

  it('doubts the set-up only if nobody has read the flag', async () => {
    expect(await stall(0)).toMatch('No visitor has read the flag.');
  });

  it('says that visitors are few, if some have', async () => {
    expect(await stall(19)).toMatch('Nobody has hit an error. If no more will come');
  });

  it('promises to do with fewer only once it has had traffic', async () => {
    const { monitor, customers, reaches } = await shopAt(1, {}, { steps: [1, 5, 100] });
    expect((await monitor.rollout('checkout')).reason).not.toMatch('fewer');
    await customers(3);
    await reaches(saying('After 4 hours, fewer visitors will do.'));
  });

  it('counts those who reach the goal with the flag, having first reached it without', async () => {
    const time = clock();
    const { monitor, visit, reaches } = await site();
    await monitor.startRollout('checkout', { steps: [0.01, 50, 100], goal: '/pay/:order' });
    await visit(inside(50, 8));
    await sleep(1000);
    time.skip(4 * HOUR);
    await reaches({ percentage: 50 });
    await visit(inside(50, 8));
    await reaches(saying('8 people with “New checkout” have reached'));
  });
});
