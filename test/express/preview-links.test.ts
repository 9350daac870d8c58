import { createHmac, createHash } from 'node:crypto';
import cookieParser from 'cookie-parser';
import express from 'express';
import { createPreviewLink, memoryStore, previewRouter } from 'express-features';
import request from 'supertest';
import { hiddenFieldsOf } from '../admin/site';
import { ADMIN, addViews, appWith, as, cookiesOf, sendFlags } from '../support/apps';
import { withFlags } from '../support/flags';

const flags = {
  dark: { filter: 'disabled', except: 'admin', title: 'Dark launch' },
  child: { filter: 'feature', feature: 'dark' },
  other: 'disabled',
  vault: { filter: 'disabled', locked: true },
};

function site({
  features = withFlags(flags, { store: memoryStore() }),
  options = { secret: 'one' },
} = {}) {
  const app = appWith(features, options).use('/preview', previewRouter()).get('/', sendFlags);
  app.get('/static', (_req, res) =>
    res.set('Cache-Control', 'public, max-age=60').render('page.njk'),
  );
  addViews(app, features, { 'page.njk': '{{ previewBanner() }}' });
  const link = (name = 'dark', more) =>
    createPreviewLink(features, name, { secret: 'one', expiresIn: '1h', ...more });
  return { app, features, link, agent: request.agent(app) };
}

describe('a preview link', () => {
  it('turns one flag on for its holder after they confirm, exceptions still applying', async () => {
    const { app, agent, link } = site();
    const page = await agent.get(link()).expect(200);
    expect([page.text, cookiesOf(page)]).toEqual([expect.stringContaining('Dark launch'), []]);
    await agent.post(/action="(.*?)"/.exec(page.text)[1]).expect(303);
    expect((await agent.get('/')).body).toEqual(['dark', 'child']);
    expect((await agent.get('/').set(as(ADMIN))).body).toEqual([]);
    expect((await request(app).get('/')).body).toEqual([]);
  });

  it('is shown by the banner and the Previews page as the app has it', async () => {
    const { app, agent, link } = site();
    app.get('/refusing', (req, res) => {
      req.features.add('dark', () => false);
      res.render('page.njk');
    });
    await agent.post(link());
    await agent.get('/static').expect(/You are previewing <strong>Dark launch/);
    for (const page of [agent.get('/static').set(as(ADMIN)), agent.get('/refusing')]) {
      const { text } = await page;
      expect(text).toMatch(/Dark launch<\/strong> does not apply to you here[^]*Switch back/);
      expect(text).not.toContain('You are previewing');
    }
    const listed = async (user) =>
      (await agent.get('/preview').set(as(user)).accept('json')).body.previews[0];
    expect(await listed({ id: 2 })).toMatchObject({ name: 'dark', active: true });
    expect(await listed(ADMIN)).toMatchObject({ name: 'dark', active: false });
    await agent.get('/preview').expect(/Dark launch[^]*You are previewing this[^]*Switch back/);
  });

  it("ends without erasing the visitor's own choice, however often Switch back is pressed", async () => {
    const { agent, link } = site({ features: withFlags({ look: 'opt-in' }) });
    await agent.post('/preview/look').send({ choice: 'on' });
    await agent.post(link('look', { answer: false }));
    expect((await agent.get('/')).body).toEqual([]);
    const fields = { ...hiddenFieldsOf(await agent.get('/static')), choice: 'default' };
    for (const press of [1, 2]) {
      await agent
        .post('/preview/look')
        .type('form')
        .send({ ...fields, press })
        .expect(303);
      expect((await agent.get('/')).body).toEqual(['look']);
    }
  });

  it('is called incomplete if it was cut short, and not expired', async () => {
    const { agent, link, features } = site();
    const url = link();
    for (const cut of [url.slice(0, -1), url.slice(0, 25)])
      await agent.get(cut).expect(404, /The link is incomplete/);
    await features.set('dark', 'admin');
    await agent.get(url).expect(404, /The link has expired/);
  });

  it('passes over a prerequisite that is dark, but not one that has been killed', async () => {
    const grandchild = { filter: 'feature', feature: 'child' };
    const features = withFlags({ ...flags, grandchild }, { store: memoryStore() });
    const { agent, link } = site({ features });
    await agent.post(link('grandchild'));
    expect((await agent.get('/')).body).toEqual(['grandchild']);
    await features.set('dark', 'disabled');
    expect((await agent.get('/')).body).toEqual([]);
    await agent.post(link('dark'));
    expect((await agent.get('/')).body).toEqual(['dark', 'child', 'grandchild']);
  });

  it('is not taken up for a flag whose override does not fit this deploy', async () => {
    const store = memoryStore();
    const newer = withFlags(flags, { store, filters: { premium: () => false } });
    await newer.set('dark', 'premium');
    const { agent, features, link } = site({ features: withFlags(flags, { store }) });
    await features.ready();
    await agent.post(link()).expect(404);
  });

  it('takes the place of the oldest, when the visitor holds 20', async () => {
    const names = Array.from({ length: 21 }, (_, index) => `f${index}`);
    const features = withFlags(Object.fromEntries(names.map((name) => [name, 'disabled'])));
    const { agent, link } = site({ features });
    for (const name of names) await agent.post(link(name));
    expect((await agent.get('/')).body).toEqual(names.slice(1));
  });

  it('leaves no cookie behind when it is given up', async () => {
    const { agent, link } = site();
    await agent.post(link());
    const left = await agent.post('/preview/dark').type('form').send({ choice: 'default' });
    expect(left.headers['set-cookie']).toContainEqual(
      expect.stringMatching(/^features_link=; Max-Age=0; Path=\/;/),
    );
  });

  it('makes every response to its holder uncacheable, and has a way back in the banner', async () => {
    const { agent, link } = site();
    await agent.post(link());
    await agent.post(link('other'));
    expect((await agent.get('/static').expect('Cache-Control', 'private, no-store')).text).toMatch(
      /Dark launch[^]*value="default"/,
    );
    await agent.post('/preview/dark').type('form').send({ choice: 'default' });
    expect((await agent.get('/')).body).toEqual(['other']);
    await agent.post('/preview/other').type('form').send({ choice: 'default' });
    await agent.get('/static').expect('Cache-Control', 'public, max-age=60');
  });

  it.each([
    ['it expires', () => jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 3_601_000)],
    [
      'the flag gets a new revision, even of the same rule',
      (features) => features.set('dark', 'disabled'),
    ],
  ])('ends when %s', async (_when, end) => {
    const { agent, link, features } = site();
    const url = link();
    await agent.post(url);
    await end(features);
    expect((await agent.get('/')).body).toEqual([]);
    await agent.get(url).expect(404);
    await agent.post(url).expect(404);
  });

  it.each([
    [200, { options: { secret: ['two', 'one'] } }],
    [404, { options: { secret: 'two' } }],
    [404, { options: {} }],
    [404, { flags: { dark: 'admin' } }],
    [404, { flags: { dark: { ...flags.dark, locked: true } } }],
    [404, { environment: 'staging' }],
  ])(
    'gets %i from an app with %j',
    async (status, { options, environment, flags: others = flags }) => {
      await site({ options, features: withFlags(others, { environment }) })
        .agent.get(site().link())
        .expect(status);
    },
  );

  it("works with cookie-parser's secret", async () => {
    const { app, link } = site({ options: {} });
    await request(express().use(cookieParser('one'), app))
      .post(link())
      .expect(303);
  });

  it('is still read in its first format', async () => {
    const deciding = '[{"filter":"disabled"},{"filter":"admin"},null,null,null]';
    const version = `0:${createHash('sha256').update(deciding).digest('base64url')}`;
    const claim = '1.ZGFyaw.99999999999999';
    const signature = createHmac('sha256', 'one')
      .update(`["preview link","${claim}","test","${version}"]`)
      .digest('base64url');
    const { agent } = site({ features: withFlags(flags, { environment: 'test' }) });
    expect(
      (await agent.get('/').set('Cookie', `features_link=${claim}.${signature}`)).body,
    ).toContain('dark');
  });

  it("can't be altered, made by hand, or taken up from another site", async () => {
    const { agent, link } = site();
    const token = link().split('/').at(-1);
    const [, name, expiry] = token.split('.');
    for (const forged of [
      token.replace(name, 'b3RoZXI'),
      token.replace(expiry, `9${expiry}`),
      'dark',
      'j:{}',
    ]) {
      expect(
        (await agent.get('/').set('Cookie', `features_link=${forged}`).expect(200)).body,
      ).toEqual([]);
      await agent.post(`/preview/link/${forged}`).expect(404);
    }
    await agent.post(link()).set('Sec-Fetch-Site', 'cross-site').expect(403);
  });

  it('is refused for a locked or unknown flag, and without a secret or a sane lifetime', () => {
    const { link } = site();
    expect(link('dark', { path: 'https://shop.example/try/', expiresIn: 60 })).toMatch(
      /^https:\/\/shop.example\/try\/link\/1\./,
    );
    expect(() => link('vault')).toThrow('is locked');
    expect(() => link('drak')).toThrow('Did you mean "dark"?');
    expect(() => link('dark', { secret: undefined })).toThrow('"secret" must be');
    for (const expiresIn of [0, '1 week', 86_400_000])
      expect(() => link('dark', { expiresIn })).toThrow('"expiresIn" must be');
  });
});
