// What a change does to other flags, and what an import's flags do to each other.
import fc from 'fast-check';
import { eventually, withFlags } from '../support/flags';
import { hiddenFieldsOf, site, textOf } from './site';

const needs = (feature, more) => ({ filter: 'feature', feature, ...more });
const unless = (feature) => ({ filter: 'enabled', except: needs(feature) });
const not = (of) => ({ filter: 'not', of });
const entriesOf = (rules) => Object.entries(rules).map(([name, rule]) => ({ name, rule }));
const LOSES_CHILD = 'People can lose these flags that depend on it: child.';

describe('a change to a flag that another depends on', () => {
  async function said(child, rule, par = 'admin') {
    const { confirm } = await site({
      flags: { par, child, between: needs('par') },
      segments: { with: needs('par') },
    });
    const fields = { action: 'yaml', yaml: JSON.stringify(rule) };
    return textOf(await confirm('ed', 'par', fields).expect(200));
  }

  it.each([
    unless('par'),
    not(needs('par')),
    unless('between'),
    not({ filter: 'segment', segment: 'with' }),
  ])('warns that a launch takes away %j, and that a kill does not', async (child) => {
    expect(await said(child, 'enabled')).toContain(
      `${LOSES_CHILD} This also affects other flags that depend on it: between.`,
    );
    expect(await said(child, 'disabled')).toMatch(/can lose [^.]*: between\. .*affects.*: child\./);
  });

  it('does not warn if the other flag reaches nobody who is affected', async () => {
    const child = { filter: 'admin', except: needs('par') };
    expect(await said(child, 'enabled')).not.toContain('lose');
  });

  it("says that it can't be known who keeps a variant", async () => {
    const child = needs('par', { variant: 'x' });
    const split = (filter, ...variants) => ({ filter, variants });
    expect(await said(child, split('admin', 'y', 'x'), split('admin', 'x', 'y'))).toMatch(
      /may lose [^.]*: child\. Whether any do can't be known/,
    );
    expect(await said(child, split('enabled', 'x', 'y'), split('admin', 'x', 'y'))).not.toContain(
      'lose',
    );
  });

  it('warns a reviewer and the team too', async () => {
    const notices = [];
    const { api, send } = await site({
      flags: { par: 'admin', child: unless('par') },
      options: { notify: ({ text }) => notices.push(text) },
    });
    const { id } = (await api('pat', 'put', '/features/par', { rule: 'enabled' })).body;
    expect(textOf(await send('ed', 'get', '/reviews'))).toContain(LOSES_CHILD);
    await api('ed', 'post', `/reviews/${id}/approve`);
    const warning = expect.stringContaining(LOSES_CHILD);
    await eventually(() => expect(notices).toEqual([warning, warning]));
  });

  it('shows a proposal that would now make a cycle', async () => {
    const { api, send, features } = await site({ flags: { a: 'admin', b: 'admin' } });
    await api('pat', 'put', '/features/a', { rule: needs('b') });
    await features.set('b', needs('a'));
    await send('ed', 'get', '/reviews').expect(200);
  });
});

describe('an import', () => {
  const FLAGS = { par: 'off', dep: 'off', next: 'on', old: 'on', child: needs('next'), lone: 'on' };
  const cardOf = ({ text }, name) =>
    textOf({ text: text.split('<article').find((it) => it.includes(`name="flag:${name}"`)) });
  async function shown(rules, more) {
    const it = await site({ flags: FLAGS, ...more });
    const page = await it.form('ed', '/import', {
      text: JSON.stringify({ entries: entriesOf(rules) }),
    });
    const submit = (from, ...ticked) =>
      it.form('ed', '/import', {
        ...hiddenFieldsOf(from),
        ...Object.fromEntries(ticked.map((name) => [`flag:${name}`, 'on'])),
      });
    return { ...it, page, submit };
  }

  it('judges each flag with the others, and names those that depend on it', async () => {
    const { page } = await shown({ par: 'on', dep: needs('par'), next: 'off', old: needs('next') });
    expect(cardOf(page, 'dep')).not.toContain('nobody gets it');
    expect(cardOf(page, 'dep')).toContain('also depends on whether you import par');
    expect(cardOf(page, 'old')).toMatch(/People who lose the flag.*nobody gets it/);
    expect(cardOf(page, 'next')).toContain(LOSES_CHILD);
  });

  it('is shown again if a flag is unticked that another is judged with', async () => {
    const { page, submit, features } = await shown({ par: 'on', dep: needs('par'), lone: 'off' });
    const again = await submit(page, 'dep').expect(200);
    expect(textOf(again)).toContain('Your ticks change what the import does');
    expect(cardOf(again, 'dep')).toContain('nobody gets it, because the flag "par" is off');
    await submit(again, 'dep', 'par').expect(200);
    expect(await features.history()).toEqual([]);
    await submit(again, 'dep', 'lone').expect(303);
    expect(await features.history()).toHaveLength(2);
  });

  it('needs no second look if both are unticked, but does if both are then ticked', async () => {
    const { page, submit, features } = await shown({ par: 'on', dep: needs('par'), lone: 'off' });
    await features.set('lone', 'admin');
    const again = await submit(page, 'lone').expect(200);
    expect(textOf(again)).not.toContain('Your ticks');
    const fresh = await submit(again, 'par', 'dep').expect(200);
    await submit(fresh, 'lone').expect(303);
  });

  it('is shown again if the unticked flag only shares a dependent', async () => {
    const flags = { a: 'on', b: 'off', child: [needs('a'), needs('b')] };
    const { page, submit } = await shown({ a: 'off', b: 'on' }, { flags });
    expect(cardOf(page, 'a')).not.toContain(LOSES_CHILD);
    expect(cardOf(await submit(page, 'a').expect(200), 'a')).toContain(LOSES_CHILD);
  });

  it('may turn a dependency round', async () => {
    const { page, submit } = await shown({ child: 'admin', next: needs('child') });
    expect(textOf(await submit(page, 'next').expect(400))).toContain('a flag that you unticked');
    await submit(page, 'next', 'child').expect(303);
  });

  it('tells the team what the page said', async () => {
    const notices = [];
    const { page, submit } = await shown(
      { next: 'off', child: { filter: 'all', of: [needs('next'), 'admin'] } },
      { flags: { ...FLAGS, next: 'admin' }, options: { notify: (it) => notices.push(it.text) } },
    );
    await submit(page, 'next', 'child').expect(303);
    await eventually(() => expect(notices[1]).toMatch(/“child”.*People who lose the flag/));
  });

  it('warns of the loss of each flag when, and only when, someone loses it', async () => {
    const NAMES = ['a', 'b', 'c', 'd'];
    const ruleAt = (index) => {
      const earlier = NAMES.slice(0, index).flatMap((name) => [needs(name), not(needs(name))]);
      const leaf = fc.constantFrom('enabled', 'disabled', 'loggedin', 'admin', ...earlier);
      return fc.record({
        filter: fc.constantFrom('any', 'all'),
        of: fc.array(leaf, { minLength: 1, maxLength: 2 }),
        except: fc.oneof(fc.constant('disabled'), leaf),
      });
    };
    const rules = Object.fromEntries(NAMES.map((name, index) => [name, ruleAt(index)]));
    const visitors = [{}, { user: { id: 1 } }, { user: { id: 2, isAdmin: true } }];
    const property = fc.asyncProperty(
      fc.record(rules),
      fc.record(rules, { requiredKeys: [] }),
      async (flags, imported) => {
        const { features, api } = await site({ flags });
        const after = withFlags({ ...flags, ...imported });
        const { body } = await api('ed', 'post', '/import?dryRun=1', {
          entries: entriesOf(imported),
        });
        const warned = body.entries.flatMap(({ name, effects }) => [
          ...(/who lose|loses it/.test(effects.join()) ? [name] : []),
          ...(/can lose [^:]*: ([^.]*)/.exec(effects.join())?.[1].split(', ') ?? []),
        ]);
        const isLost = (name) =>
          visitors.some((it) => features.evaluate(it).has(name) && !after.evaluate(it).has(name));
        expect([...new Set(warned)].sort()).toEqual(NAMES.filter(isLost));
      },
    );
    await fc.assert(property, { seed: 7, numRuns: Number(process.env.RUNS ?? 100) });
  }, 600_000);
});
