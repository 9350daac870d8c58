// What a product owner does, in a browser with JavaScript off, going by the words on the page.
import { memoryStore } from 'express-features';
import { adminRouter } from 'express-features/admin';
import { appWith, as, listen, sendFlags } from '../support/apps';
import { describeInBrowser, follow, openPage, press } from '../support/browser';
import { open } from '../support/flags';

jest.setTimeout(180_000);

const STAFF = { filter: 'usergroup', usergroup: ['staff'] };
const REPORTS = { filter: 'disabled', title: 'Sales reports' };
const ids = (from, to) => Array.from({ length: to - from }, (_, index) => `${from + index}`);

async function dashboard(flags, options) {
  const segments = { partners: { filter: 'attribute', name: 'plan', in: ['partner'] } };
  const features = open({ config: { features: flags, segments }, store: memoryStore() });
  const app = appWith(features, { secret: 'one' })
    .use('/admin', adminRouter(features, { authorize: (req) => req.user?.role, ...options }))
    .get('/', sendFlags);
  const url = await listen(app);
  async function pageFor(id, role, path = '/features/reports') {
    const page = await openPage({ javaScriptEnabled: false, extraHTTPHeaders: as({ id, role }) });
    await page.goto(`${url}/admin${path}`);
    return page;
  }
  /** How many of 1,000 such users have the flag. */
  const count = (user, now) =>
    ids(1000, 2000).filter((id) => features.evaluate({ user: { id, ...user }, now }).has('reports'))
      .length;
  return { features, url, pageFor, count };
}

const words = async (page) => (await page.getByRole('main').innerText()).replace(/\s+/g, ' ');
const openSection = (page, title) => page.locator('summary', { hasText: title }).first().click();

async function addAudience(page, sections, fill) {
  await follow(page, 'Add an audience');
  for (const title of sections) await openSection(page, title);
  await fill();
  await press(page, 'Continue');
}

/** Saves, and returns what the confirmation said. */
async function save(page) {
  const said = await words(page);
  await press(page, 'Save in');
  expect(await words(page)).toContain('Saved. The change is live.');
  return said;
}

describeInBrowser('a product owner', () => {
  it('launches to staff, a segment, 10% and half a country, and then schedules the rest', async () => {
    const { pageFor, count } = await dashboard({ reports: REPORTS }, { timeZone: 'Europe/London' });
    const page = await pageFor('ann', 'editor');
    await addAudience(page, ['Groups'], () => page.getByLabel('Group names').fill('staff'));
    await save(page);
    await addAudience(page, ['Segment'], () =>
      page.getByLabel('Segment name').selectOption('partners'),
    );
    await save(page);
    expect([count({ groups: ['staff'] }), count({ plan: 'partner' }), count({})]).toEqual([
      1000, 1000, 0,
    ]);

    await addAudience(page, ['Percentage'], () => page.getByLabel('Percent').fill('10'));
    expect(await save(page)).not.toContain('lose');
    await addAudience(page, ['Attribute', 'Percentage'], async () => {
      await page.getByLabel('Attribute name').first().fill('country');
      await page.getByLabel('Values').first().fill('DE');
      await page.getByLabel('Percent').fill('50');
    });
    await save(page);
    const shares = (now) =>
      [{ groups: ['staff'] }, { country: 'DE' }, {}].map((user) =>
        Math.round(count(user, now) / 100),
      );
    expect(shares()).toEqual([10, 5, 1]);

    await addAudience(page, ['Schedule'], async () => {
      await page.getByLabel('From', { exact: true }).fill('2097-03-12T09:00');
      await page.getByLabel('Time zone').selectOption('America/New York');
    });
    await save(page);
    // New York is on summer time by then, and London is not yet.
    expect(shares(new Date('2097-03-12T12:59Z'))).toEqual([10, 5, 1]);
    expect(shares(new Date('2097-03-12T13:00Z'))).toEqual([10, 10, 10]);
    expect(await words(page)).toMatch(
      /staff \(group\).*partners \(segment\).*10% of visitors.*50% of visitors in DE.*Everyone, from 12 Mar 2097 09:00 New York \(12 Mar 2097 13:00 London\)/,
    );
    expect(page.errors).toEqual([]);
  });

  it('adds and removes a customer, pastes a column, and loses nothing by going back', async () => {
    const reports = {
      ...REPORTS,
      filter: 'any',
      of: [STAFF, { filter: 'users', users: ids(1000, 1130) }],
    };
    const { pageFor, count, features } = await dashboard({ reports });
    const page = await pageFor('ann', 'editor');
    const field = page.getByLabel('User ids');
    await follow(page, 'Edit: 130 users');
    await field.fill(`${await field.inputValue()}\n999`);
    await press(page, 'Continue');
    await page.reload();
    await press(page, 'Cancel');
    expect(await field.inputValue()).toMatch(/1129\n999$/);
    await press(page, 'Continue');
    expect(await save(page)).toContain('130 users → 131 users Adds the user 999 ');
    await page.goBack();
    await press(page, 'Save in test');
    expect(await features.history()).toHaveLength(1);

    await follow(page, 'Edit: 131 users');
    await field.fill((await field.inputValue()).replace('\n999', ''));
    await press(page, 'Continue');
    expect(await save(page)).toContain(
      'Removes the user 999 People who lose the flag: 1 user: 999',
    );

    await follow(page, 'Edit: 130 users');
    await field.fill(ids(1105, 2129).join('\r\n'));
    await press(page, 'Continue');
    await page.getByText('Show the 105 removed').click();
    expect(await save(page)).toMatch(
      /Adds 999 users, removes 105 users .* 1000, 1001, .* 1104 People who lose/,
    );
    await page.goBack();
    expect(await words(page)).toContain('Sales reports');
    expect([count({}), count({ groups: ['staff'] })]).toEqual([895, 1000]);
    expect(await features.history()).toHaveLength(3);
  });

  it('changes a split, kills the flag from the list, and turns it back on as it was', async () => {
    const variants = ['green', 'blue'].map((name) => ({ name, weight: 50 }));
    const { pageFor, features, count } = await dashboard({
      reports: { ...REPORTS, ...STAFF, variants },
    });
    await features.set('reports', [STAFF, { filter: 'percentage', percentage: 20 }]);
    const page = await pageFor('ann', 'editor');
    await follow(page, 'Edit the variants');
    await page.getByLabel('Weight of green').fill('70');
    await page.getByLabel('Weight of blue').fill('30');
    await press(page, 'Continue');
    expect(await save(page)).toContain(
      'About 20% of those who have the flag move to another variant',
    );
    const [{ after }] = await features.history();

    await follow(page, 'Flags');
    await press(page, 'Turn off: Sales reports');
    expect(await save(page)).toContain('Everyone who has the flag loses it');
    expect(count({ groups: ['staff'] })).toBe(0);
    await press(page, 'Turn back on: Sales reports');
    await save(page);
    expect((await features.history())[0].after).toEqual(after);
  });

  it('is refused with a reason, withdraws, and finds both decisions later', async () => {
    const { pageFor, features } = await dashboard({ reports: { ...REPORTS, ...STAFF } });
    const proposer = await pageFor('pat', 'proposer');
    await press(proposer, 'Turn on for everyone');
    await press(proposer, 'Send for review');
    const editor = await pageFor('ann', 'editor', '/reviews');
    expect(await words(editor)).toContain('Now staff (group) After Everyone');
    await editor.getByLabel('Reason').fill('Not before the sale');
    await editor.getByLabel('Reason').press('Enter');
    await press(editor, 'Reject');

    await press(proposer, 'Turn off');
    await press(proposer, 'Send for review');
    await follow(proposer, '1 proposal waits');
    await press(proposer, 'Withdraw');
    await follow(proposer, 'Decided');
    expect(await words(proposer)).toMatch(
      /Withdrawn by pat .* Rejected by ann .* Not before the sale/,
    );
    expect(await features.history()).toEqual([]);
  });

  it('sees what an import would revive, and where it is from', async () => {
    const { pageFor, features } = await dashboard({ reports: REPORTS });
    await features.set('reports', 'disabled');
    const page = await pageFor('ann', 'editor', '/import');
    const entries = [{ name: 'reports', rule: { ...STAFF, client: true } }];
    await page
      .getByLabel('Paste an export')
      .fill(JSON.stringify({ environment: 'staging', entries }));
    await press(page, 'See what it would do');
    expect(await words(page)).toMatch(
      /from staging.*Turns the flag on.*"client": not set → true Now Off After staff \(group\)/,
    );
    await press(page, 'Import into');
    expect(await words(page)).toMatch(/Imported\..*Turns the flag on.*Imported from staging/);
  });

  it('learns why user 42 lacks a flag, and sees it in their own browser alone', async () => {
    const reports = { ...REPORTS, filter: 'attribute', name: 'country', in: ['DE'] };
    const { pageFor, count } = await dashboard(
      { reports, look: 'opt-in' },
      { user: (id) => ({ id, country: 'US' }) },
    );
    const page = await pageFor('ann', 'editor');
    await page.getByLabel('User id').fill('42');
    await press(page, 'Check');
    expect(await words(page)).toContain('"country" is not "DE" (it is "US")');
    await press(page, 'Show every flag');
    expect(await words(page)).toContain('look Only a real request can tell');

    await follow(page, 'Sales reports');
    await press(page, 'Try it: On');
    await follow(page, 'Open the site');
    expect([await page.content(), count({})]).toEqual([expect.stringContaining('["reports"]'), 0]);
  });

  it('finds, among 500 flags, those that are on, changed lately or overdue', async () => {
    const flags = Object.fromEntries(ids(0, 500).map((id) => [`f${id}`, 'disabled']));
    const { pageFor, features } = await dashboard({
      ...flags,
      f300: 'enabled',
      f301: { filter: 'schedule', end: '2020-01-01', expires: '2020-02-01' },
    });
    await features.set('f480', 'admin');
    await features.set('f490', 'enabled');
    const page = await pageFor('vic', 'viewer', '/features');
    for (const [view, names] of [
      ['On 2', ['f300', 'f490']],
      ['On for some 1', ['f480']],
      ['Changed lately 2', ['f490', 'f480']],
      ['Overdue 1', ['f301']],
    ]) {
      await follow(page, view);
      expect(await page.getByRole('table').getByRole('link').allInnerTexts()).toEqual(names);
    }
  });
});

describeInBrowser('in the second month', () => {
  it('a product owner takes a preview from opt-in to opt-out to everyone', async () => {
    const { features, pageFor } = await dashboard({ reports: { ...REPORTS, filter: 'opt-in' } });
    const answers = () =>
      [true, undefined, false].map((reports) =>
        features.evaluate({ previews: { reports } }).has('reports'),
      );
    const page = await pageFor('ann', 'editor');
    await press(page, 'Change opt-in to opt-out');
    expect(await save(page)).not.toContain('lose');
    expect(answers()).toEqual([true, true, false]);
    await press(page, 'Turn on for everyone');
    await save(page);
    expect(answers()).toEqual([true, true, true]);
  });

  it('someone adds and removes a few customers in a list of 100,000', async () => {
    const reports = { filter: 'users', users: ids(0, 100_000) };
    const { features, pageFor } = await dashboard({ reports });
    const page = await pageFor('ann', 'editor');
    await follow(page, 'Edit: 100,000');
    await page.getByLabel('User ids to add').fill('ann, bob');
    await page.getByLabel('User ids to remove').fill('99999');
    await press(page, 'Continue');
    expect(await save(page)).toMatch(
      /Adds the users ann and bob, removes the user 99999.*lose the flag: 1 user: 99999/,
    );
    const has = (id) => features.evaluate({ user: { id } }).has('reports');
    expect(['bob', '99998', '99999'].map(has)).toEqual([true, true, false]);
  });

  it('the person on call, on a phone, finds what is rolling out and what was killed', async () => {
    const { features, pageFor } = await dashboard({
      reports: 'enabled',
      search: { filter: 'percentage', percentage: 25 },
      unlaunched: 'disabled',
      planned: { filter: 'schedule', start: '2120-01-01' },
      lists: STAFF,
    });
    await features.set('reports', 'disabled', { author: 'bob' });
    const page = await pageFor('ann', 'editor', '/features');
    await page.setViewportSize({ width: 360, height: 640 });
    const rows = page.locator('tbody tr');
    const texts = async () =>
      (await rows.allInnerTexts()).map((it) => it.replace(/\s+/g, ' ').trim());
    expect(await texts()).toEqual([
      expect.stringMatching(/^reports Turned off .*bob Turn back on$/),
      expect.stringMatching(/^search On for some .*Turn off$/),
      'unlaunched Off',
      expect.stringMatching(/^planned Off Everyone, from .*UTC$/),
      expect.stringMatching(/Turn off$/),
    ]);
    const fourth = await rows.nth(3).boundingBox();
    expect(fourth.y + fourth.height).toBeLessThan(640);

    await follow(page, 'Rolling out');
    expect(await texts()).toEqual([expect.stringMatching(/^search/)]);
    await follow(page, 'Turned off');
    expect(await texts()).toEqual([expect.stringMatching(/^reports/)]);
    await follow(page, 'reports');
    expect(await page.getByRole('button', { name: /^(On|Off|Turn off)$/ }).count()).toBe(0);
    expect(await words(page)).toContain('This changes nothing for anyone else');
  });
});
