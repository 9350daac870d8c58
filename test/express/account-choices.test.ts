import express from 'express';
import { createPreviewLink, featureMiddleware, previewRouter } from 'express-features';
import request from 'supertest';
import { hiddenFieldsOf } from '../admin/site';
import { addViews, as, cookiesOf, logInFromHeader, sendFlags } from '../support/apps';
import { codesOf, withFlags } from '../support/flags';

const [ann, bob] = [as({ id: 'ann' }), as({ id: 'bob' })];
const secret = 's';

function site(overrides = {}, saved = {}) {
  const features = withFlags({ look: 'opt-in', menu: 'opt-out', dark: 'disabled' });
  const choices = {
    read: (req) => req.user && (saved[req.user.id] ?? {}),
    save: async (req, _res, given) => void (saved[req.user.id] = JSON.parse(JSON.stringify(given))),
    ...overrides,
  };
  const app = express()
    .use(featureMiddleware(features, { choices, secret }))
    .use((req, _res, next) => (req.query.early && req.features.has('look'), next()))
    .use(logInFromHeader)
    .use('/preview', previewRouter())
    .get('/', sendFlags)
    .get('/page', (_req, res) => res.render('page.njk'));
  addViews(app, features, { 'page.njk': '{{ previewBanner() }}' });
  app.get('/login', (req, res) => {
    req.features.has('look');
    req.user = { id: 'ann' };
    req.features.refresh();
    res.json(req.features);
  });
  return { features, saved, browser: () => request.agent(app) };
}

const choose = (browser, who, path, choice) =>
  browser.post(`/preview/${path}`).set(who).type('form').send({ choice });

describe('choices on the account', () => {
  it('follow a person to another device, and do not pass to the next at the browser', async () => {
    const { browser, features } = site();
    const [laptop, phone] = [browser(), browser()];
    expect(cookiesOf(await choose(laptop, ann, 'look', 'on').expect(303))).toEqual([]);
    await phone.get('/').set(ann).expect(['look', 'menu']).expect('Cache-Control', 'private');
    await laptop.get('/').set(bob).expect(['menu']);
    await laptop.get('/').expect(['menu']);
    expect(features.problems).toEqual([]);
  });

  it("leave a signed-out visitor's choice in the cookie, and out of any account", async () => {
    const { browser, saved } = site();
    const laptop = browser();
    await choose(laptop, {}, 'look', 'on');
    await laptop.get('/').expect(['look', 'menu']);
    await laptop.get('/').set(ann).expect(['menu']);
    await choose(laptop, ann, 'menu', 'off');
    expect(saved).toEqual({ ann: { menu: { on: false } } });
  });

  it('are saved as plain JSON, with those of flags that this process lacks', async () => {
    const { browser, saved } = site({}, { ann: { newer: { on: true } } });
    await choose(browser(), ann, 'menu', 'off');
    await choose(browser(), ann, 'look', 'dismiss');
    expect(saved.ann).toEqual({
      newer: { on: true },
      menu: { on: false },
      look: { dismissed: true },
    });
    expect((await browser().get('/page').set(ann)).text).not.toContain('/preview/look');
    await choose(browser(), ann, 'menu', 'default');
    expect(Object.keys(saved.ann)).toEqual(['newer', 'look']);
  });

  it('are read from a Map, past entries that make no sense', async () => {
    const stored = new Map([
      ['look', { on: true }],
      ['menu', 'off'],
    ]);
    await site({}, { ann: stored }).browser().get('/').set(ann).expect(['look', 'menu']);
  });

  it('are found after a flag was read before the sign-in', async () => {
    const { browser, saved } = site();
    await choose(browser(), ann, 'look?early=1', 'on');
    expect(saved).toEqual({ ann: { look: { on: true } } });
    await browser().get('/login').expect(['look', 'menu']);
  });

  it('count though a flag needed them before the sign-in', async () => {
    const { browser, features } = site();
    await browser().post('/preview/look').set(ann).send({ choice: 'on' });
    await browser().get('/?early=1').set(ann).expect(['look', 'menu']);
    expect(features.problems).toEqual([]);
  });

  it("are not changed by a form that was drawn for someone else's account", async () => {
    const { browser, features, saved } = site();
    const laptop = browser();
    const fields = hiddenFieldsOf(await laptop.get('/page').set(ann));
    const post = (who) =>
      laptop
        .post('/preview/look')
        .set(who)
        .type('form')
        .send({ ...fields, offer: '', choice: 'on' });
    await post(bob).expect(404);
    expect([cookiesOf(await post({}).expect(404)), saved]).toEqual([[], {}]);
    expect(features.problems[0].message).toContain('mount previewRouter() after your sign-in');
    await post(ann).expect(303);
  });

  it('are reported once if accounts have no id to tell them apart by', async () => {
    const { browser, features } = site();
    for (const email of ['ann@example.org', 'bob@example.org'])
      await browser().get('/page').set(as({ email })).expect(200);
    expect(codesOf(features)).toEqual(['NO_USER_ID']);
    expect(features.problems[0].message).toContain('drawn for one account');
  });

  it('are said to be on the account', async () => {
    const browser = site().browser();
    await browser
      .get('/preview')
      .set(ann)
      .expect(/kept on your account/);
    await browser.get('/preview/look').expect(/kept in this browser/);
  });

  it.each([
    ['rejects', () => Promise.reject(new Error('password hunter2'))],
    ['throws', () => JSON.parse('hunter2')],
  ])('tell the visitor and the app when save %s, and keep nothing', async (_how, save) => {
    const { browser, features } = site({ save });
    const laptop = browser();
    const page = await choose(laptop, ann, 'look', 'on').expect(503, /Your choice was not saved/);
    expect([cookiesOf(page), page.text.includes('hunter2')]).toEqual([[], false]);
    const { body } = await choose(laptop, ann, 'look', 'on').accept('json').expect(503);
    expect(body.code).toBe('CALLBACK_FAILED');
    await laptop.get('/').set(ann).expect(['menu']);
    expect(features.problems[0].message).toMatch(/not saved.*hunter2/);
  });

  it('let a visitor leave a link while save fails', async () => {
    const { browser, features } = site({ save: () => Promise.reject(new Error('down')) });
    const laptop = browser();
    await laptop.post(createPreviewLink(features, 'dark', { secret, expiresIn: 60 }));
    await laptop.get('/').set(ann).expect(['menu', 'dark']);
    await choose(laptop, ann, 'dark', 'default').expect(303);
    await laptop.get('/').set(ann).expect(['menu']);
  });

  it.each([
    ['throws', () => JSON.parse('{')],
    ['is async', async () => ({})],
    ['gives text', () => '{"look":{"on":true}}'],
  ])('turn previews off, and are not overwritten, when read %s', async (_how, fail) => {
    const { browser, features, saved } = site({ read: (req) => req.user && fail() });
    const laptop = browser();
    await choose(laptop, {}, 'look', 'on');
    await laptop.get('/').set(ann).expect([]);
    await laptop.get('/page').set(ann).expect(200, '');
    await choose(laptop, ann, 'look', 'on').expect(503);
    expect(saved).toEqual({});
    expect(features.problems[0].message).toContain('the "read" callback of "choices"');
  });

  it('report a read that gives nothing for someone who is signed in', async () => {
    const { browser, features } = site({ read: (req) => req.user?.choices });
    await choose(browser(), {}, 'look', 'on');
    expect(codesOf(features)).toEqual([]);
    await choose(browser(), ann, 'look', 'on');
    expect(features.problems.map(({ message }) => message)).toEqual([
      expect.stringContaining('Return {} for an account'),
    ]);
  });

  it('need both functions', () => {
    expect(() => site({ save: undefined })).toThrow('the functions "read" and "save"');
  });
});
