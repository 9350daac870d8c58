import { join } from 'node:path';
import { fileStore } from 'express-features';
import { createDemo } from '../../src/demo/app';
import { listen } from '../support/apps';
import {
  accessibilityFaults,
  describeInBrowser,
  follow,
  openPage,
  press,
} from '../support/browser';
import { open, ROOT, tempFolder, withFlags } from '../support/flags';

jest.setTimeout(180_000);

async function startDemo(path) {
  const features = open({ config: join(ROOT, 'config/features.yml'), store: fileStore(path) });
  return { features, url: await listen(createDemo(features)) };
}

async function visitAs(account, url, options) {
  const page = await openPage(options);
  await page.goto(url);
  await press(page, account);
  return page;
}

/** An anonymous visitor whose cookie is inside, or outside, the redesign's first quarter. */
async function visitorIn25(isInside, url, options) {
  const rollout = withFlags({ design_refresh: { filter: 'percentage', percentage: 25 } });
  const value = [...'abcdefghijklmnop'].find(
    (visitorId) => rollout.evaluate({ visitorId }).has('design_refresh') === isInside,
  );
  const page = await openPage(options);
  await page.context().addCookies([{ name: 'features_visitor', value, url }]);
  return page;
}

/** Which design a visitor has, and whether they are invited to the new one. */
async function seenBy(page, url) {
  await page.goto(url);
  const design = (await page.locator('.cover').count()) > 0 ? 'new' : 'old';
  return (await page.getByRole('button', { name: 'Try it now' }).count()) > 0
    ? `${design}, invited`
    : design;
}

describeInBrowser('the dashboard in a browser', () => {
  it('takes the redesign from off to everyone, and back, with no JavaScript', async () => {
    const javaScriptEnabled = false;
    const path = join(tempFolder(), 'store.json');
    const { url, features } = await startDemo(path);
    const admin = await visitAs('Admin', url, { javaScriptEnabled });
    const visitors = await Promise.all(
      [true, false].map((isInside) => visitorIn25(isInside, url, { javaScriptEnabled })),
    );
    const seen = (at = url) => Promise.all(visitors.map((page) => seenBy(page, at)));
    async function change(button) {
      await press(admin, button);
      await admin.getByLabel('Why?').fill(`Pressed ${button}`);
      await press(admin, 'Save in');
      expect(await admin.getByRole('status').innerText()).toBe('Saved. The change is live.');
      return seen();
    }

    await follow(admin, 'Flags');
    await follow(admin, 'Our new look');
    expect(await change('Turn off')).toEqual(['old', 'old']);
    await follow(admin, 'Add an audience');
    await admin.getByText('Kind of visitor').click();
    await admin.getByLabel('Opts in').check();
    expect(await change('Continue')).toEqual(['old, invited', 'old, invited']);
    await follow(admin, 'Add an audience');
    await admin.getByText('such as 10%').click();
    await admin.getByLabel('Percent').fill('25');
    expect(await change('Continue')).toEqual(['new', 'old, invited']);
    expect(await change('Turn on for everyone')).toEqual(['new', 'new']);
    expect(await change('Undo: change 4')).toEqual(['new', 'old, invited']);

    await features.close();
    const restarted = await startDemo(path);
    expect(await seen(restarted.url)).toEqual(['new', 'old, invited']);
    expect(await restarted.features.history()).toHaveLength(5);
    expect([admin.errors, features.problems]).toEqual([[], []]);
  });

  it('takes a proposal to approval, shares a preview link, and passes axe on the way', async () => {
    const { url } = await startDemo(join(tempFolder(), 'store.json'));
    const [admin, proposer] = [await visitAs('Admin', url), await visitAs('Beta tester', url)];
    const audit = async (page) =>
      expect([page.url(), await accessibilityFaults(page)]).toEqual([page.url(), []]);

    await proposer.goto(`${url}/admin/features/design_refresh`);
    await audit(proposer);
    await follow(proposer, 'Add an audience');
    for (const summary of await proposer.locator('summary').all()) await summary.click();
    await audit(proposer);
    await proposer.getByLabel('Percent').fill('many');
    await press(proposer, 'Continue');
    await audit(proposer);
    for (const form of ['Add variants', 'Edit as YAML']) {
      await follow(proposer, 'Back to the flag');
      await follow(proposer, form);
      await audit(proposer);
    }
    await follow(proposer, 'Back to the flag');
    await press(proposer, 'Turn off');
    await audit(proposer);
    await press(proposer, 'Send for review');

    await admin.goto(`${url}/admin/reviews`);
    await audit(admin);
    await press(admin, 'Approve');
    for (const name of ['Decided', 'Flags', 'Who sees', 'Changes', 'Import']) {
      await follow(admin, name);
      await audit(admin);
    }
    await admin
      .getByLabel('Paste an export')
      .fill('{"entries":[{"name":"lists","rule":"on"},{"name":"x"}]}');
    await press(admin, 'See what it would do');
    await audit(admin);

    await admin.goto(`${url}/admin/features/design_refresh`);
    await admin.getByText('Share a preview link').click();
    await press(admin, 'Make a preview link');
    await audit(admin);
    expect(await seenBy(proposer, url)).toBe('old');
    await proposer.goto(await admin.getByLabel('Share this link').inputValue());
    await audit(proposer);
    await press(proposer, 'Start the preview');
    expect(await seenBy(proposer, url)).toBe('new');
    await press(proposer, 'Switch back');
    expect(await seenBy(proposer, url)).toBe('old');
  });

  it.each([true, false])(
    'lets an editor alone try flags on the page itself (JavaScript: %p)',
    async (javaScriptEnabled) => {
      const { url, features } = await startDemo(join(tempFolder(), 'store.json'));
      const admin = await visitAs('Admin', url, { javaScriptEnabled });
      const toolbar = admin.getByRole('complementary', { name: 'Flag toolbar' });
      await follow(admin, 'Flags');
      await press(admin, 'Turn the toolbar on');
      await follow(admin, 'Open the site');
      await toolbar.getByText('flags on this page').click();
      await press(admin, 'On: Our new look');
      expect(await admin.locator('.cover').count()).toBeGreaterThan(0);
      // It stays open, so the next press needs no other.
      await press(admin, 'popular: Book suggestions');
      expect(await admin.getByText('Most borrowed this week').count()).toBe(1);
      await press(admin, 'Off: Book suggestions');
      expect(await admin.getByText('Most borrowed this week').count()).toBe(0);
      expect(await toolbar.innerText()).toMatch(
        /2 forced[^]*Off because the visitor holds a preview/,
      );
      if (javaScriptEnabled) expect(await accessibilityFaults(admin)).toEqual([]);
      expect(await seenBy(await openPage(), url)).toBe('old, invited');

      await press(admin, 'Turn the toolbar off');
      expect([await toolbar.count(), await seenBy(admin, url)]).toEqual([0, 'old, invited']);
      expect([admin.errors, await features.history()]).toEqual([[], []]);
    },
  );
});
