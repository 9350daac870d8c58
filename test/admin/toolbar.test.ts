import express from 'express';
import { createPreviewLink, featureMiddleware, memoryStore, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import request from 'supertest';
import { addViews, appWith, cookiesOf, listen, logInFromHeader, as } from '../support/apps';
import { withFlags } from '../support/flags';
import { textOf } from './site';

const secret = 'one';
const FLAGS = {
  dark: 'disabled',
  live: { filter: 'enabled', title: '<b>Live' },
  child: { filter: 'feature', feature: 'live' },
  look: {
    filter: 'disabled',
    variants: [
      { name: 'green', value: 1 },
      { name: 'off', value: 2 },
    ],
  },
  vault: { filter: 'disabled', locked: true },
  unread: 'enabled',
};
const PAGE = `{{ previewBanner() }}[{{ featureEnabled('dark') }} {{ featureEnabled('child') }}
  {{ featureVariant('look') }} {{ featureValue('look', 0) }} {{ featureEnabled('vault') }}]{{ featureToolbar() }}`;

async function site({ options, ...more } = {}) {
  const features = withFlags(FLAGS, { store: memoryStore(), ...more });
  const app = appWith(features, { secret, ...options });
  addViews(app, features, { 'page.njk': PAGE });
  app.use('/preview', previewRouter());
  app.use('/admin', adminRouter(features, { authorize: (req) => req.user?.role }));
  app.get('/', (_req, res) => res.set('Cache-Control', 'public, max-age=60').render('page.njk'));
  const url = await listen(app);
  const browser = request.agent(url);
  const post = (role, path, fields) =>
    browser.post(`/admin${path}`).set(as({ role })).type('form').send(fields);
  const answers = async () => /\[(.*?)\]/.exec(textOf(await browser.get('/')))[1];
  return { features, url, browser, post, answers };
}

const USUAL = 'false true 0 false';

describe('the toolbar', () => {
  it('prints nothing until an editor turns it on, and then only in that browser', async () => {
    const { browser, post, url } = await site();
    for (const role of ['viewer', 'proposer', undefined]) {
      for (const path of ['/toolbar/on', '/features/dark/try']) {
        expect(cookiesOf(await post(role, path, { answer: 'on' }).expect(403))).toEqual([]);
      }
    }
    expect((await browser.get('/').expect('Cache-Control', /^public/)).text).toMatch(/\]$/);

    await post('editor', '/toolbar/on').expect('Set-Cookie', /Max-Age=28800;.*HttpOnly/);
    const page = await browser.get('/').expect('Cache-Control', 'private, no-store');
    expect(textOf(page)).toMatch(
      /5 flags on this page child On On because the flag "live" is on\. On Off dark Off .* <b>Live On .* vault Off Off because it is disabled for everyone\. This browser/,
    );
    expect(page.text).not.toMatch(/unread|<b>Live|<script| style=/);
    expect((await request(url).get('/')).text).toMatch(/\]$/);
  });

  it('takes no cookie that is altered, old, or from another environment or secret', async () => {
    const { post, url } = await site();
    const [cookie] = cookiesOf(await post('editor', '/toolbar/on'));
    const shows = async (at, sent) =>
      (await request(at).get('/').set('Cookie', sent)).text.includes('toolbar');
    expect(await shows(url, cookie)).toBe(true);
    expect(await shows(url, cookie.replace('=1.1', '=1.2'))).toBe(false);
    expect(await shows((await site({ environment: 'staging' })).url, cookie)).toBe(false);
    expect(await shows((await site({ options: { secret: 'two' } })).url, cookie)).toBe(false);
    const later = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 8 * 3_600_000);
    expect(await shows(url, cookie).finally(() => later.mockRestore())).toBe(false);
  });

  it('forces several answers, and lets go of one or all', async () => {
    const { post, answers, features } = await site();
    await post('editor', '/toolbar/on');
    for (const [name, answer] of [
      ['dark', 'on'],
      ['live', 'off'],
      ['look', 'variant:off'],
      ['unread', 'off'],
    ]) {
      await post('editor', `/features/${name}/try`, { answer, returnTo: '/?a=1' }).expect(
        'Location',
        '/?a=1',
      );
    }
    expect(await answers()).toBe('true false off 2 false');
    await post('editor', '/features/live/try', { answer: 'rule' });
    expect(await answers()).toBe('true true off 2 false');
    await post(undefined, '/toolbar/off', { returnTo: '//other.example' }).expect(
      'Location',
      '/admin/features',
    );
    expect([await answers(), await features.history()]).toEqual([USUAL, []]);
  });

  it('forces no locked flag or unknown variant, and needs a secret', async () => {
    const { post } = await site();
    await post('editor', '/features/vault/try', { answer: 'on' }).expect(403);
    await post('editor', '/features/look/try', { answer: 'variant:red' }).expect(400);
    await (
      await site({ options: { secret: undefined } })
    )
      .post('editor', '/toolbar/on')
      .expect(501);
  });

  it("posts to the dashboard under a proxy's prefix", async () => {
    const { post, browser } = await site({ options: { basePath: '/shop' } });
    await post('editor', '/toolbar/on');
    expect((await browser.get('/')).text).toMatch(
      /action="\/shop\/admin\/features\/dark\/try"[^]*?name="returnTo" value="\/shop\/#/,
    );
  });
});

describe('a forced answer', () => {
  it('ends with the toolbar, and the links that were accepted stay', async () => {
    const { features, browser, post, answers } = await site();
    const accept = (name) =>
      browser.post(createPreviewLink(features, name, { secret, expiresIn: '1h' }));
    await accept('dark');
    await post('editor', '/toolbar/on');
    await post('editor', '/features/dark/try', { answer: 'off' });
    await post('editor', '/features/live/try', { answer: 'off' });
    expect(await answers()).toBe('false false 0 false');
    await post('editor', '/toolbar/off');
    expect(await answers()).toBe('true true 0 false');
  });

  it("is said on the flag's page to be off for an editor who is excepted", async () => {
    const { features, browser, post } = await site();
    await features.set('dark', { except: 'admin' });
    await post('editor', '/features/dark/try', { answer: 'on' });
    const page = async (user) => textOf(await browser.get('/admin/features/dark').set(as(user)));
    expect(await page({ role: 'editor', isAdmin: true })).toContain('It is still off for you');
    expect(await page({ role: 'editor', isAdmin: false })).toContain('Forced in this browser.');
  });
});

describe('a preview link with an answer', () => {
  const linkTo = (features, name, answer) =>
    createPreviewLink(features, name, { secret, expiresIn: '1h', answer });

  it.each([
    [
      'live',
      false,
      'false false 0 false',
      'You are seeing this site without <b>Live Switch back [',
    ],
    ['look', 'green', 'false true green 1 false', 'You are previewing Look (green) Switch back ['],
  ])('gives %s the answer %j', async (name, answer, expected, banner) => {
    const { features, browser, answers } = await site();
    expect((await browser.post(linkTo(features, name, answer)).accept('json')).body.answer).toBe(
      answer,
    );
    expect(await answers()).toBe(expected);
    expect(textOf(await browser.get('/'))).toContain(banner);
    await browser.post(`/preview/${name}`).type('form').send({ choice: 'default' });
    expect(await answers()).toBe(USUAL);
  });

  it("can't be turned into another answer", async () => {
    const { features, browser } = await site();
    const link = linkTo(features, 'look', false);
    for (const altered of [
      link.replace('.off.', '.0.'),
      link.replace('/2.', '/1.').replace('.off.', '.'),
    ]) {
      await browser.get(altered).expect(404);
    }
  });

  it("still opens in the format that browsers hold, as does the toolbar's cookie", async () => {
    const config = { features: { look: { filter: 'disabled', variants: ['green', 'blue'] } } };
    const { url } = await site({ config, environment: 'test' });
    const cookies = [
      'features_link=2.bG9vaw.4102444800000.1.kAzbcl1Som4mW1O7G0mm63QYWWO5ud329eAb_rChBls',
      'features_toolbar=1.4102444800000.L2FkbWlu.jnTLk3kV9pxcQQ1hWCfnZ77tICBpJwetnn-Ue4Q7CR4',
    ];
    expect(textOf(await request(url).get('/').set('Cookie', cookies))).toMatch(
      / blue 0 .* 1 forced/,
    );
  });

  it('names the answers that the flag has', async () => {
    const { features } = await site();
    expect(() => linkTo(features, 'look', 'red')).toThrow('must be true, false, "green" or "off"');
  });

  it.each([
    [{ 'X-Forwarded-Host': 'shop.example:8443' }, 'https://shop.example:8443'],
    [
      { 'X-Forwarded-Host': 'shop.example', 'X-Forwarded-Port': '8443' },
      'https://shop.example:8443',
    ],
    [{ Host: 'shop.example', 'X-Forwarded-Port': '443' }, 'https://shop.example'],
    [
      {
        Host: 'shop.example',
        Origin: 'https://shop.example:8443',
        'Sec-Fetch-Site': 'same-origin',
      },
      'https://shop.example:8443',
    ],
  ])("keeps a trusted proxy's port, given %j", async (headers, origin) => {
    const features = withFlags(FLAGS);
    const app = express()
      .set('trust proxy', 'loopback')
      .use(logInFromHeader, featureMiddleware(features, { secret }));
    app.use('/admin', adminRouter(features, { authorize: () => 'editor' }));
    const { body } = await request(app)
      .post('/admin/features/live/link')
      .set({ 'X-Forwarded-Proto': 'https', ...headers })
      .send({ answer: false });
    expect(body.url).toContain(`${origin}/preview/link/2.`);
  });
});
