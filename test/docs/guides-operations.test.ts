// The guides about the dashboard and the monitor.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { memoryStore } from 'express-features';
import request from 'supertest';
import { inside, outside } from '../monitor/site';
import { addViews, ADMIN, as, listen } from '../support/apps';
import { advanceUntil } from '../support/clock';
import { eventually, ROOT } from '../support/flags';
import { describePage } from '../support/samples';
import { guideApp } from './guide-app';

const storedApp = (config, options) => guideApp(config, { store: memoryStore(), ...options });

const turnOff = ({ app }, user, comment) =>
  request(app)
    .put('/admin/features/lists')
    .set(as(user))
    .accept('json')
    .send({ rule: 'disabled', comment });

describePage('docs/guides/dashboard.md', (sample) => {
  function dashboard(options) {
    const site = storedApp({ lists: 'enabled' }, options);
    site.paste(sample('js', 'adminRouter'));
    return site;
  }

  it('lets admins in, and nobody else', async () => {
    const site = dashboard();
    await site.get('/admin').set(as(ADMIN)).redirects(1).expect(200, /lists/);
    await turnOff(site, { id: 2 }).expect(403);
    await turnOff(site, ADMIN).expect(200);
    expect(site.features.evaluate().has('lists')).toBe(false);
  });

  it.each([
    ['release', 200, 200],
    ['product', 200, 202],
    ['staff', 200, 403],
    ['customers', 403, 403],
  ])('answers the group %s with %d to a read and %d to a change', async (group, read, change) => {
    const site = storedApp({ lists: 'enabled' });
    const mount = sample('js', 'adminRouter').replace(/authorize: .*'editor'/, 'authorize');
    site.paste(sample('js', 'function authorize') + mount);
    const user = { id: 1, groups: [group] };
    await site.get('/admin/features').set(as(user)).expect(read);
    await turnOff(site, user).expect(change);
  });

  it('shows the toolbar to an editor who has turned it on', async () => {
    const site = storedApp({ lists: 'enabled' }, { middleware: false });
    site.paste(sample('js', 'secret'), { process: { env: { COOKIE_SECRET: 'one' } } });
    site.paste(sample('js', 'adminRouter'));
    addViews(site.app, site.features, {
      'page.njk': `{{ featureEnabled('lists') }}${sample('njk')}`,
    });
    site.app.get('/', (req, res) => res.render('page.njk'));
    const browser = request.agent(site.app).set(as(ADMIN));
    await browser.get('/').expect('true\n');
    const { text } = await browser.get('/admin/features');
    const form = text.split('<form').find((each) => each.includes('Turn the toolbar on'));
    const fields = form.split('</form>')[0].matchAll(/name="([^"]*)" value="([^"]*)"/g);
    await browser
      .post(/action="([^"]*)"/.exec(form)[1])
      .type('form')
      .send(Object.fromEntries([...fields].map(([, name, value]) => [name, value])))
      .expect(303);
    await browser.get('/').expect(/lists/);
  });

  it('copies overrides from one dashboard to another', async () => {
    const [staging, production] = [dashboard(), dashboard()];
    await turnOff(staging, ADMIN);
    const { body } = await staging.get('/admin/export').set(as(ADMIN)).accept('json');
    await production.post('/admin/import').set(as(ADMIN)).accept('json').send(body).expect(200);
    expect(production.features.evaluate().has('lists')).toBe(false);
  });
});

describePage('docs/guides/chat.md', (sample) => {
  it('posts a change, with what people typed escaped', async () => {
    const messages = [];
    const chat = express().use(express.json(), (req, res) => res.json(messages.push(req.body)));
    const env = { CHAT_WEBHOOK: await listen(chat) };
    const site = storedApp({ lists: 'enabled' }, { environment: 'production' });
    const code = sample('js', 'function notify') + sample('js', 'adminRouter');
    site.paste(code, { authorize: () => 'editor', process: { env } });
    await turnOff(site, { id: 'ann' }, '<!channel>').expect(200);
    const [, quoted] = /^> (.*)/m.exec(readFileSync(join(ROOT, 'docs/guides/chat.md'), 'utf8'));
    await eventually(() =>
      expect(messages).toEqual([{ text: expect.stringContaining(`${quoted}\n&lt;!channel>\n`) }]),
    );
  });
});

describePage('docs/guides/guarded-rollouts.md', (sample) => {
  function shop() {
    const site = storedApp({ checkout: 'disabled' });
    site.app.set('trust proxy', 1);
    const { monitor } = site.paste(sample('js', 'featureMonitor') + sample('js', 'adminRouter'));
    return { ...site, monitor };
  }

  it('starts a rollout with a goal', async () => {
    const { paste, monitor, features } = shop();
    await paste(sample('js', 'goal'), { monitor }).launchCheckout();
    const { steps, goal } = await monitor.rollout('checkout');
    expect([steps, [goal].flat()]).toEqual([[1, 5, 25, 50, 100], ['/orders/:id/thanks']]);
    expect(await features.history()).toMatchObject([{ after: { percentage: 1, by: 'visitor' } }]);
  });

  it('rolls back a flag whose errors end in a redirect, and says so', async () => {
    const { app, paste, get, post, monitor, features } = shop();
    app.get('/pay', (req, res, next) =>
      req.features.has('checkout') ? next(new Error('No card')) : res.send('Paid'),
    );
    const error = jest.fn();
    // eslint-disable-next-line @typescript-eslint/no-unused-vars
    app.use((_error, _req, res, _next) => res.redirect('/sorry'));
    paste(sample('js', "'rollout'"), { monitor, console: { error } });
    await post('/admin/features/checkout/rollout')
      .set(as(ADMIN))
      .accept('json')
      .send({})
      .expect(200);

    const pay = (user) =>
      get('/pay').set({
        ...as(user),
        'X-Forwarded-For': `198.18.${user.id >> 8}.${user.id & 255}`,
      });
    const hurt = inside(1, 12);
    for (const user of outside(1, 10)) await pay(user).expect('Paid');
    await pay(hurt[0]).expect('Location', '/sorry');
    for (const user of hurt) await pay(user);
    await advanceUntil(() =>
      expect(error.mock.calls).toEqual([[expect.stringMatching(/^checkout was rolled back\. \d/)]]),
    );
    expect(features.evaluate({ user: hurt[0] }).has('checkout')).toBe(false);
  });
});

it('names only buttons and fields that the dashboard has', () => {
  const source = ['src/admin', 'views']
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'utf8'))
    .join();
  const labels = ['dashboard', 'turning-off', 'overrides', 'guarded-rollouts'].flatMap((page) =>
    readFileSync(join(ROOT, `docs/guides/${page}.md`), 'utf8').match(
      /(?<=\*\*)[A-Z][\w -]+(?=\*\*)/g,
    ),
  );
  // The last word of this one is filled in, and the toolbar's own test presses it.
  const fixed = labels.filter((label) => label !== 'Turn the toolbar on');
  expect(fixed.filter((label) => !source.includes(label))).toEqual([]);
});
