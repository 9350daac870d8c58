import { site, textOf } from '../admin/site';
import { withFlags } from '../support/flags';

const plan = (operators) => ({ filter: 'attribute', name: 'plan', ...operators });
const not = (of) => ({ filter: 'not', of });
const PAYING = plan({ notIn: ['free'] });

describe('notIn, for a visitor who lacks the attribute', () => {
  it.each([
    [PAYING, false],
    [not(PAYING), false],
    [{ filter: 'enabled', except: PAYING }, false],
    [not({ filter: 'feature', feature: 'paying' }), false],
    [[PAYING, 'loggedin'], true],
    [not(plan({ in: ['free'] })), true],
    [{ filter: 'enabled', except: { ...PAYING, exists: true } }, true],
  ])('gives %j the answer %s', async (x, answer) => {
    const { features, send } = await site({ flags: { x, paying: PAYING } });
    expect(features.evaluate({ user: { id: 1 } }).has('x')).toBe(answer);
    expect(features.evaluate({ user: { id: 1, plan: null } }).has('x')).toBe(answer);
    expect(textOf(await send('vic', 'get', '/features/paying'))).toContain(
      'off for those with no plan',
    );
  });

  it('says why, and how to include them, in explain and once in the log', () => {
    const features = withFlags({ x: PAYING, y: not(PAYING) });
    const reasons = ['x', 'y', 'x'].map((name) => features.evaluate().explain(name).reason);
    for (const reason of reasons) expect(reason).toMatch(/^Off .*"plan" is not set.*"not" of "in"/);
    expect(features.problems.map(({ message }) => message)).toEqual([
      expect.stringMatching(/"plan".*"not" of "in"/),
    ]);
  });

  it.each([
    [not(plan({ in: ['free'] })), PAYING],
    [
      { filter: 'enabled', except: { ...PAYING, exists: true } },
      { filter: 'enabled', except: PAYING },
    ],
  ])('makes a change from %j to %j a loss', async (x, rule) => {
    const { api } = await site({ flags: { x } });
    const { body } = await api('ed', 'put', '/features/x?dryRun=1', { rule });
    expect(body.effects.join(' ')).toContain('lose');
  });
});
