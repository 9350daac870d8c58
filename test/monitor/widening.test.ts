// When a step ends, and what a rollout says while it waits.
import { advance, advanceUntil } from '../support/clock';
import { codesOf } from '../support/flags';
import { browser, fail, GOAL, saying, shopAt, thank } from './shop';
import { HOUR, inside, outside, site, slowIt } from './site';

describe('a step', () => {
  it('waits while the evidence leans against it, and pauses after a day of that', async () => {
    let failures = 7;
    const pay = (req, res) => (failures-- > 0 ? fail() : thank(req, res));
    const { customers, reaches, passTime } = await shopAt(25, { pay }, { steps: [25, 50, 100] });
    await customers(120);
    await passTime(HOUR);
    await reaches({ percentage: 25, inside: 7, ...saying(/waits for more evidence/) });
    advance(24 * HOUR);
    await reaches({ state: 'paused', percentage: 25, ...saying(/too little to be sure/) });
  });

  describe('whose evidence leans, from too few visitors', () => {
    async function leaning(settings) {
      const it = await site();
      await it.monitor.startRollout('checkout', { steps: [5, 25, 100], ...settings });
      await it.visit([...outside(5, 40), ...inside(5, 3)]);
      await it.visit(inside(5, 3), 'status=500');
      await it.reaches({ inside: 3, ...saying('waits for more evidence') });
      return it;
    }

    it('moves on after a short wait, so that a larger share settles it', async () => {
      const { visit, reaches } = await leaning();
      advance(4 * HOUR);
      await reaches({ percentage: 25 });
      await visit(inside(25, 12), 'status=500');
      await reaches({ state: 'rolled-back' });
    });

    it('says so after a day, if the next step is a large one', async () => {
      const { features, visit, reaches } = await leaning({ steps: [5, 50, 100] });
      advance(24 * HOUR);
      await advanceUntil(() => expect(codesOf(features)).toEqual(['ROLLOUT_STALLED']));
      expect(features.problems[0].message).toMatch(/3 of the 3 people who hit an error.*Look into/);
      await visit(inside(5, 7), 'status=500');
      await reaches({ state: 'rolled-back', percentage: 5 });
    });
  });

  it('carries the evidence from step to step', async () => {
    let failures = 2;
    const pay = (req, res) => (failures-- > 0 ? fail() : thank(req, res));
    const { customers, reaches } = await shopAt(25, { pay }, { steps: [25, 30, 100] });
    await customers(120);
    advance(HOUR);
    await reaches({ percentage: 30, inside: 2 });
    failures = 3;
    await customers(40);
    await reaches({ percentage: 30, inside: 5 });
  });

  it('moves on with few visitors, but not to 100%, and says once that it has stalled', async () => {
    const { customers, reaches, features, passTime } = await shopAt(1, {}, { steps: [1, 5, 100] });
    await customers(10);
    advance(4 * HOUR);
    await reaches({ percentage: 5 });
    await customers(10);
    await passTime(24 * HOUR);
    await passTime(24 * HOUR);
    expect(codesOf(features)).toEqual(['ROLLOUT_STALLED']);
    expect(features.problems[0].message).toMatch(
      /at 5%. Not enough visitors.* a smaller "visitors"/,
    );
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

describe('an outage on both sides', () => {
  async function outageAmong(people, settings) {
    const it = await site();
    await it.monitor.startRollout('checkout', { steps: [50, 100], ...settings });
    const others = outside(50, people);
    // In turns, or the monitor may look when only those with the flag have failed.
    const everyone = inside(50, people).flatMap((user, at) => [user, others[at]]);
    await it.visit(everyone.slice(0, 60));
    advance(1000);
    await it.visit(everyone, 'status=500');
    return { ...it, everyone };
  }

  it('holds the step while it lasts, and no longer, though all 60 staff have hit it', async () => {
    const { reaches, visit, everyone } = await outageAmong(30);
    advance(HOUR);
    await reaches({ state: 'running', ...saying('waits until somebody gets through') });
    await visit(everyone.slice(0, 1));
    await reaches({ state: 'done' });
  });

  it('pauses the rollout after a day, until someone accepts that', async () => {
    const { reaches, monitor } = await outageAmong(4, { visitors: 3 });
    advance(24 * HOUR);
    await reaches({ state: 'paused', percentage: 50, ...saying('4 of the 8 people') });
    await monitor.resumeRollout('checkout');
    await reaches({ state: 'done' });
  });

  it('does not use up the votes of those who meet a bug later', async () => {
    const { reaches, visit, everyone, monitor } = await outageAmong(30);
    await reaches({ inside: 30, outside: 30 });
    advance(HOUR / 2);
    await visit(everyone);
    // The same people fail again and again, as they would.
    await advanceUntil(async () => {
      await visit(inside(50, 30), 'status=500');
      expect((await monitor.rollout('checkout')).state).toBe('rolled-back');
    });
  });

  slowIt(
    'that fills the row of votes holds the step, and hides no later bug',
    async () => {
      const { reaches, visit, everyone } = await outageAmong(1100);
      await visit(everyone.slice(0, 2));
      advance(HOUR / 2);
      await reaches(saying('too many errors to count'));
      await visit(inside(50, 60), 'status=500');
      await reaches({ state: 'rolled-back', percentage: 50 });
    },
    90_000,
  );
});

describe('a rollout that waits', () => {
  async function stall(newcomers) {
    const { url, features, reaches } = await shopAt(50);
    for (let number = 0; number < newcomers; number++)
      await browser(number, { cookies: {} }).open(`${url}/checkout`);
    advance(24 * HOUR);
    await advanceUntil(() => expect(codesOf(features)).toEqual(['ROLLOUT_STALLED']));
    await reaches({ state: 'running' });
    return features.problems[0].message;
  }

  it('doubts the set-up only if nobody has read the flag', async () => {
    expect(await stall(0)).toMatch('Check that a page reads the flag');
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
    const { monitor, visit, reaches } = await site();
    await monitor.startRollout('checkout', { steps: [0.01, 50, 100], goal: '/pay/:order' });
    await visit(inside(50, 8));
    advance(4 * HOUR);
    await reaches({ percentage: 50 });
    await visit(inside(50, 8));
    await reaches(saying('8 people with “New checkout” have reached'));
  });
});
