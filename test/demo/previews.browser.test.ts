import { join } from 'node:path';
import { previewRouter } from 'express-features';
import helmet from 'helmet';
import { createDemo } from '../../src/demo/app';
import { appWith, listen } from '../support/apps';
import { accessibilityFaults, describeInBrowser, openPage, press } from '../support/browser';
import { open, ROOT } from '../support/flags';

const demoFlags = () => open({ config: join(ROOT, 'config/features.yml') });

async function look(page) {
  const masthead = page.locator('.masthead');
  return {
    covers: await page.locator('.cover').count(),
    colour: await masthead.evaluate(
      (element) => globalThis.getComputedStyle(element).backgroundColor,
    ),
  };
}

jest.setTimeout(90_000);

describeInBrowser('previews in a browser', () => {
  it.each([true, false])(
    'go on and off at the same URL (JavaScript: %p)',
    async (javaScriptEnabled) => {
      const url = `${await listen(createDemo(demoFlags()))}/?shelf=2`;
      const page = await openPage({ javaScriptEnabled });
      await page.goto(url);
      const old = await look(page);
      expect(old.covers).toBe(0);

      await press(page, 'Try it now');
      const preview = await look(page);
      expect([page.url(), preview.covers]).toEqual([url, 6]);
      expect(preview.colour).not.toBe(old.colour);

      await press(page, 'Switch back');
      expect([page.url(), await look(page)]).toEqual([url, old]);
      await press(page, 'Not now');
      expect(await page.locator('.features-banner').count()).toBe(0);
      expect(page.errors).toEqual([]);
    },
  );

  it("pass axe on the demo's pages, in both designs", async () => {
    const url = await listen(createDemo(demoFlags()));
    const page = await openPage();
    await page.goto(url);
    expect(await accessibilityFaults(page)).toEqual([]);
    await press(page, 'Admin');
    for (const button of ['Try it now', 'Switch back']) {
      for (const path of ['/catalogue?debug=true', '/preview', '/lending', '/']) {
        await page.goto(url + path);
        expect([path, await accessibilityFaults(page)]).toEqual([path, []]);
      }
      await press(page, button);
    }
  });

  it("work by keyboard on their own pages, under Helmet's defaults, and pass axe", async () => {
    const url = await listen(appWith(demoFlags()).use(helmet()).use('/preview', previewRouter()));
    const page = await openPage();
    for (const path of ['/preview/unknown', '/preview/design_refresh', '/preview']) {
      await page.goto(url + path);
      expect([path, await accessibilityFaults(page)]).toEqual([path, []]);
    }
    await page.keyboard.press('Tab');
    await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
    expect(await page.getByRole('status').innerText()).toBe('You are previewing this.');
    expect(page.errors.filter((error) => !error.includes('404'))).toEqual([]);
  });

  it("can't be changed by another site's form", async () => {
    const url = await listen(createDemo(demoFlags()));
    const page = await openPage();
    await page.setContent(`<form method="post" action="${url}/preview/design_refresh">
      <button name="choice" value="on">Win a prize</button></form>`);
    await press(page, 'Win a prize');
    expect(await page.locator('h1').innerText()).toBe('That came from another site');
  });
});
