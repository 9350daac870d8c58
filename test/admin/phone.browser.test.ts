import request from 'supertest';
import { as } from '../support/apps';
import { describeInBrowser, openPage } from '../support/browser';
import { BASE, site } from './site';

const ROUTE = `/${'a-long-part-of-a-route/'.repeat(5)}end`;

describeInBrowser('the dashboard on a phone', () => {
  it('keeps numbers whole, and gives a finger 44 px', async () => {
    const { url, features } = await site({
      hasMonitor: true,
      routes: (app) => app.get(ROUTE, (req, res) => res.json(req.features.has('lists'))),
    });
    await features.set('checkout', 'disabled');
    for (let count = 0; count < 12; count++) await request(url).get(ROUTE);
    const viewport = { width: 360, height: 720 };
    const page = await openPage({ viewport, extraHTTPHeaders: as({ id: 'ed' }) });

    for (const path of ['features', 'overrides', 'recentchanges', 'features/lists']) {
      await page.goto(`${url}${BASE}/${path}`);
      const cramped = await page.locator('a, button, summary').evaluateAll((targets) =>
        targets
          .filter((it) => it.checkVisibility())
          .filter(
            (it) =>
              Math.min(it.offsetWidth, it.offsetHeight) < 44 || it.scrollWidth > it.offsetWidth,
          )
          .map((it) => it.textContent.trim()),
      );
      expect([path, cramped]).toEqual([path, []]);
    }

    const linesOfCount = await page.getByRole('cell', { name: '12' }).evaluate((cell) => {
      const range = cell.ownerDocument.createRange();
      range.selectNodeContents(cell);
      return range.getClientRects().length;
    });
    expect(linesOfCount).toBe(1);
  });
});
