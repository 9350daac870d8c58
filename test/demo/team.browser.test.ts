// A team's work after its first launches, in a browser with JavaScript off.
import { writeFileSync } from 'node:fs';
import { memoryStore, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import { featureMonitor } from 'express-features/monitor';
import { inside, outside } from '../monitor/site';
import { appWith, as, listen } from '../support/apps';
import {
  accessibilityFaults,
  describeInBrowser,
  follow,
  openPage,
  press,
} from '../support/browser';
import { mockChat } from '../support/chat';
import { eventually, open, tempFile } from '../support/flags';

jest.setTimeout(180_000);

const FILE = `features:
  checkout: { filter: disabled, title: New checkout }
  lists: { filter: enabled, owner: web }
  look: opt-in
`;
const ANN = { id: 'ann', role: 'editor' };

async function deploy({ environment = 'production', notify } = {}) {
  const config = tempFile(FILE);
  const features = open({ config, environment, store: memoryStore() });
  const monitor = featureMonitor(features);
  const app = appWith(features, { secret: 'one' })
    .set('trust proxy', 'loopback')
    .use(monitor)
    .use('/preview', previewRouter())
    .use('/admin', adminRouter(features, { authorize: (req) => req.user?.role, monitor, notify }))
    .get('/pay', (req, res) => res.sendStatus(req.features.has('checkout') ? 500 : 200));
  return { features, monitor, config, url: await listen(app) };
}

async function pageAt(url, user = ANN, javaScriptEnabled = false) {
  const page = await openPage({ javaScriptEnabled, extraHTTPHeaders: as(user) });
  await page.goto(url);
  return page;
}

const words = async (page) => (await page.getByRole('main').innerText()).replace(/\s+/g, ' ');

async function chooseExport(page, buffer) {
  const file = { name: 'flags.json', mimeType: 'application/json', buffer };
  await page.getByLabel('The exported file').setInputFiles(file);
  await press(page, 'Check the file');
}

describeInBrowser('a team', () => {
  it('hears in its chat of a proposal, a kill and a rollback', async () => {
    const { notify, messages } = await mockChat();
    const { url, monitor } = await deploy({ notify });
    const page = await pageAt(`${url}/admin/features/lists`, { id: 'pat', role: 'proposer' });
    await press(page, 'Turn off');
    await press(page, 'Send for review');
    await page.setExtraHTTPHeaders(as(ANN));
    await page.goto(`${url}/admin/features/look`);
    await press(page, 'Turn off');
    await press(page, 'Save in');

    await monitor.startRollout('checkout', { steps: [5, 100] });
    for (const user of [...outside(5, 8), ...inside(5, 6)]) {
      const headers = { ...as(user), 'X-Forwarded-For': `198.18.0.${user.id}` };
      await (await fetch(`${url}/pay`, { headers })).text();
    }
    await eventually(() => expect(messages).toHaveLength(3));
    expect(messages).toEqual([
      expect.stringMatching(/^pat proposed a change to “lists” in production/),
      expect.stringMatching(/^ann changed “look” in production: Turns the flag off/),
      expect.stringMatching(/^The monitor rolled back .* “checkout”/),
    ]);
    await page.goto(messages[0].split('\n').at(-1));
    expect(await words(page)).toMatch(/lists.*Proposed by pat.*Approve/);
    await page.goto(messages[2].split('\n').at(-1));
    expect(await words(page)).toMatch(/New checkout.*Rolled back/);
  });

  it('sees how many tried a preview, and how many switched back', async () => {
    const { url } = await deploy();
    const page = await pageAt(`${url}/preview`);
    await press(page, 'Try it');
    await page.context().clearCookies();
    await page.reload();
    await press(page, 'Try it');
    await press(page, 'Switch back');
    await page.goto(`${url}/admin/features/look`);
    expect(await words(page)).toContain('2 tried it, and 1 switched back');
  });

  it('copies the overrides to the file, and resets them after the deploy', async () => {
    const { url, features, config } = await deploy();
    await features.set('checkout', 'enabled');
    await features.set('lists', { filter: 'percentage', percentage: 20 });
    const page = await pageAt(`${url}/admin/features`);
    await follow(page, 'Overrides');
    writeFileSync(config, `${await page.locator('pre').innerText()}  look: opt-in\n`);
    await eventually(async () => {
      await page.reload();
      expect(await words(page)).toMatch(/The same as the file.*checkout.*lists/);
    });
    await press(page, 'Reset 2 matching overrides');
    expect(await words(page)).toMatch(/Reset\..*There are no overrides/);
    expect(features.evaluate().has('checkout')).toBe(true);
  });

  it('copies staging to production from the exported file, less what it unticks', async () => {
    const [staging, production] = [await deploy({ environment: 'staging' }), await deploy()];
    await staging.features.set('checkout', 'enabled');
    await staging.features.set('lists', 'disabled');
    const page = await pageAt(`${staging.url}/admin/import`);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('link', { name: 'Download the export' }).click(),
    ]);
    await page.goto(`${production.url}/admin/import`);
    await page.getByLabel('The exported file').setInputFiles(await download.path());
    await press(page, 'Check the file');
    await page.getByRole('checkbox', { name: 'Import lists' }).uncheck();
    await press(page, 'Import into production');
    expect(await production.features.history()).toMatchObject([
      { name: 'checkout', comment: 'Imported from staging' },
    ]);
  });

  it('is told to sign in again when a session ends in the middle of a change', async () => {
    const { url, features } = await deploy();
    const page = await pageAt(`${url}/admin/features/lists`);
    await press(page, 'Turn off');
    await page.setExtraHTTPHeaders(as(null));
    await press(page, 'Save in');
    expect(await words(page)).toMatch(/If your session has expired, sign in again/);
    expect(await features.history()).toEqual([]);
  });

  it('can use these pages on a phone, in light and dark', async () => {
    const { url, features } = await deploy();
    await features.set('checkout', 'admin');
    await features.set('lists', 'enabled');
    const page = await pageAt(`${url}/admin/overrides`, ANN, true);
    const faults = await accessibilityFaults(page);
    await follow(page, 'Import');
    faults.push(...(await accessibilityFaults(page)));
    await chooseExport(page, Buffer.from('{ "entries": [{ "name": "look", "rule": "on" }] }'));
    faults.push(...(await accessibilityFaults(page)));
    await page.setExtraHTTPHeaders(as(null));
    await page.goto(`${url}/admin/features`);
    expect([...faults, ...(await accessibilityFaults(page))]).toEqual([]);
  });
});
