import { join } from 'node:path';
import { memoryStore } from 'express-features';
import { featureMonitor } from 'express-features/monitor';
import { createDemo } from '../../src/demo/app';
import { listen } from '../support/apps';
import {
  accessibilityFaults,
  describeInBrowser,
  follow,
  openPage,
  press,
} from '../support/browser';
import { codesOf, eventually, open, ROOT } from '../support/flags';

jest.setTimeout(180_000);

describeInBrowser('the demo of rollouts', () => {
  it('takes a good flag to 100% and a broken one back, at one press', async () => {
    const features = open({ config: join(ROOT, 'config/features.yml'), store: memoryStore() });
    const monitor = featureMonitor(features);
    const url = await listen(createDemo(features, monitor));
    const page = await openPage();
    const words = () => page.getByRole('main').innerText();
    const audit = async () =>
      expect([page.url(), await accessibilityFaults(page)]).toEqual([page.url(), []]);
    await page.goto(url);
    expect((await fetch(`${url}/rollouts`, { method: 'POST' })).status).toBe(403);
    await press(page, 'Admin');
    await follow(page, 'Rollouts');
    expect(await words()).toContain('This resets both flags');
    await press(page, 'Send simulated visitors');
    await page
      .getByRole('button', { name: 'Send simulated visitors' })
      .waitFor({ timeout: 90_000 });
    await eventually(async () =>
      expect(await words()).toMatch(/Done\.[^]*Rolled back\. .* had “Reservations”/),
    );
    await audit();

    await follow(page, 'Reservations on the dashboard');
    expect(await words()).toMatch(/Rolled back[^]*had “Reservations”, all on POST \/reserve\./);
    await page.getByText('Show as a table').click();
    await audit();
    await follow(page, 'Start a guarded rollout');
    await page.getByLabel('Goal').fill('/reserve');
    await audit();
    await page.goBack();
    await press(page, 'Run it again');
    expect(await words()).toContain('Starts a guarded rollout: 5%, 25%, 50%, 100%');
    await press(page, 'Save in');
    expect(await words()).toContain('Not enough visitors yet');
    await audit();
    await follow(page, 'Flags');
    await audit();
    expect([page.errors, codesOf(features)]).toEqual([[], ['ROLLOUT_HALTED']]);
  });
});
