import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { afterTest } from './cleanup';
import { findProgram } from './find-program';
import { describeWith } from './programs';

const executablePath =
  process.env.CHROMIUM_PATH ||
  findProgram(
    ['chromium', 'chromium-browser', 'google-chrome', 'Google Chrome'],
    ['/Applications/Google Chrome.app/Contents/MacOS'],
  );

export const describeInBrowser = describeWith('Chromium (or set CHROMIUM_PATH)', executablePath);

/** Starting a browser takes longer than most tests, so those of one file share it. */
let launched;
afterAll(async () => (await launched)?.close());

/** A page with cookies of its own. What the console calls an error lands in `page.errors`. */
export async function openPage(options = {}) {
  launched ??= chromium.launch({ executablePath, args: ['--disable-quic'] });
  const page = await (await launched).newPage(options);
  afterTest(() => page.context().close());
  const errors = [];
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  return Object.assign(page, { errors });
}

export async function press(page, name) {
  await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name }).click()]);
}

export async function follow(page, name) {
  await Promise.all([page.waitForEvent('load'), page.getByRole('link', { name }).first().click()]);
}

/** What axe finds wrong, in light and dark, and whether the page overflows a phone. */
export async function accessibilityFaults(page) {
  await page.evaluate(axe.source);
  const faults = [];
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate('axe.run()');
    faults.push(...violations.map(({ id, nodes }) => `${colorScheme} ${id}: ${nodes[0].html}`));
  }
  const size = page.viewportSize();
  await page.setViewportSize({ width: 360, height: 720 });
  if (await page.evaluate('document.documentElement.scrollWidth > 360')) faults.push('too wide');
  await page.setViewportSize(size);
  return faults;
}
