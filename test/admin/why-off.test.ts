import { site, textOf } from './site';

describe("a flag's page", () => {
  const ORG = { filter: 'attribute', name: 'org', in: [42] };
  const WARNING = `can't read the visitor's "org"`;

  it.each([
    [ORG, { id: 7 }, true],
    [{ filter: 'segment', segment: 'big' }, { id: 7 }, true],
    [{ filter: 'attribute', name: 'org', gte: 42 }, 'odd text', false],
  ])('with the exception %j, after a visit with %j, warns: %s', async (except, org, warns) => {
    const { features, send } = await site({
      flags: { x: { filter: 'enabled', except } },
      segments: { big: ORG },
    });
    const page = async () => textOf(await send('vic', 'get', '/features/x'));
    expect(await page()).not.toContain(WARNING);
    expect(features.evaluate({ user: { id: 1, org } }).has('x')).toBe(!warns);
    expect((await page()).includes(WARNING)).toBe(warns);
    await features.set('x', { except: { ...ORG, name: 'org.id' } });
    expect(await page()).not.toContain(WARNING);
  });

  it('says why doubt has turned the flag off, until the flag is changed', async () => {
    const except = { filter: 'usergroup', usergroup: 'contractors' };
    const { features, send } = await site({ flags: { x: { filter: 'enabled', except } } });
    const page = async () => textOf(await send('vic', 'get', '/features/x'));
    features.evaluate({ user: { id: 1, role: 'contractors' } }).has('x');
    expect(await page()).toContain("because rules can't read user.role. Give the user");
    features.current().has('x');
    expect(await page()).toContain('nobody is known');
    await features.set('x', { except: 'admin' });
    expect(await page()).not.toContain('can be off');
  });
});

describe('the list', () => {
  it("shows a kill's comment, and not that of a later edit", async () => {
    const { features, send } = await site();
    const list = async () => textOf(await send('vic', 'get', '/features?show=killed'));
    await features.set('lists', 'disabled', { comment: 'Slow queries' });
    expect(await list()).toContain('Slow queries');
    await features.set('lists', { filter: 'disabled', except: 'admin' }, { comment: 'Tidying' });
    expect(await list()).not.toContain('Tidying');
  });
});
