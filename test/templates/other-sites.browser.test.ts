import { previewRouter } from 'express-features';
import { addViews, appWith, listen } from '../support/apps';
import { accessibilityFaults, describeInBrowser, openPage } from '../support/browser';
import { withFlags } from '../support/flags';

describeInBrowser("the banner and pages in someone else's site", () => {
  it.each([
    ['always light', 'body { background: #fff } h1, h2, p, a, strong { color: #0b0c0c }'],
    ['always dark', 'body { background: #111 } h1, h2, p, a, strong { color: #eee }'],
    ['light or dark', ':root { color-scheme: light dark; background: Canvas }'],
  ])("are readable, in the site's font, when it is %s", async (_kind, css) => {
    const features = withFlags({ look: { filter: 'opt-in', description: 'Tidier.' } });
    const app = appWith(features)
      .use('/preview', previewRouter({ layout: 'base.njk' }))
      .get('/', (_req, res) => res.render('base.njk'));
    addViews(app, features, {
      'base.njk': `<!doctype html><html lang="en"><title>Shop</title>
        <style>body { font-family: monospace } ${css}</style>
        {{ previewBanner() }}<main>{% block content %}<h1>Shop</h1>{% endblock %}</main>`,
    });
    const [page, url] = [await openPage(), await listen(app)];
    for (const path of ['/', '/preview']) {
      await page.goto(url + path);
      expect(await accessibilityFaults(page)).toEqual([]);
      const font = "getComputedStyle(document.querySelector('button')).fontFamily";
      expect(await page.evaluate(font)).toBe('monospace');
    }
  });
});
