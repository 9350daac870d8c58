import cookieParser from 'cookie-parser';
import express from 'express';
import { featureMiddleware, previewRouter } from 'express-features';
import request from 'supertest';
import { cookiesOf, sendFlags } from '../support/apps';
import { withFlags } from '../support/flags';

const flags = { look: 'opt-in', fresh: 'opt-out', lists: 'admin', dead: 'disabled' };

const SIGNED_WITH_ONE =
  'features_preview=s%3Av1~look!on~fresh!off!dismissed.UzACmu%2BUGDkjbFOw5nB6X7P1zn6Lyr%2F2OdPKqZt%2BLXc';

function site({ before = [], after = [], options, features = withFlags(flags) } = {}) {
  return express()
    .use([...before, featureMiddleware(features, options)])
    .use('/preview', previewRouter())
    .get('/', ...after, sendFlags)
    .post('/own', ...after, (_req, res) => res.cookie('own', 'mine', { signed: true }).end())
    .get('/own', ...after, (req, res) => res.json([req.features, req.signedCookies.own]));
}

const choose = (agent, name = 'look') =>
  agent.post(`/preview/${name}`).type('form').send('choice=on');
const optIn = async (app) => cookiesOf(await choose(request(app)))[0];
const flagsWith = async (app, cookie) =>
  (await request(app).get('/').set('Cookie', cookie).expect(200)).body;

describe('the preview cookie', () => {
  it('is still read in its first format, plain and signed', async () => {
    const value = 'v1~look!on~fresh!off!dismissed';
    expect(await flagsWith(site(), `features_preview=${value}`)).toEqual(['look']);
    expect(await flagsWith(site({ options: { secret: 'one' } }), SIGNED_WITH_ONE)).toEqual([
      'look',
    ]);
  });

  it('is HttpOnly, Lax and lasting', async () => {
    expect((await choose(request(site()))).headers['set-cookie']).toEqual([
      expect.stringMatching(
        /^features_preview=.*; Max-Age=31536000; Path=\/;.*HttpOnly; SameSite=Lax$/,
      ),
    ]);
  });

  it.each([
    ['before', { before: [cookieParser('app')] }],
    ['after', { after: [cookieParser('app')] }],
    [
      'after, with a secret of our own',
      { after: [cookieParser('app')], options: { secret: 'ours' } },
    ],
  ])("works, as do the app's signed cookies, with cookie-parser %s", async (_where, setup) => {
    const agent = request.agent(site(setup));
    await choose(agent);
    await agent.post('/own');
    expect((await agent.get('/own')).body).toEqual([['look', 'fresh'], 'mine']);
  });

  it.each([
    ['our secret', (secret) => site({ options: { secret } })],
    ["cookie-parser's secret", (secret) => site({ before: [cookieParser(secret)] })],
  ])('keeps its choices when %s is added, replaced or removed', async (_whose, signing) => {
    const apps = [site(), signing('one'), signing('two'), signing(['two', 'one'])];
    const cookies = [SIGNED_WITH_ONE];
    for (const app of apps) {
      const optOut = request(app).post('/preview/fresh').type('form').send('choice=off');
      cookies.push(cookiesOf(await optOut.set('Cookie', await optIn(app)))[0]);
    }
    for (const app of apps)
      for (const cookie of cookies) expect(await flagsWith(app, cookie)).toEqual(['look']);
  });

  it.each([
    'j:{"look":true}',
    's:j:{"look":true}.abc',
    '%E0%A4%A',
    'v2~look!on',
    'v1~~!on~look',
    `v1~look!on${'~x!on'.repeat(2000)}`,
    'v1~lists!on~dead!on~__proto__!on',
  ])('has no effect when garbled or made by hand (%#)', async (value) => {
    for (const app of [site(), site({ before: [cookieParser('app')] })]) {
      expect(await flagsWith(app, `features_preview=${value}`)).toEqual(['fresh']);
    }
  });

  it('stays small enough for a browser, by forgetting gone flags and then the oldest', async () => {
    const names = Array.from({ length: 22 }, (_, index) => `${index}`.padEnd(200, 'x'));
    const app = site({
      features: withFlags(Object.fromEntries(names.map((name) => [name, 'opt-in']))),
    });
    let cookie = `features_preview=v1~${names[0]}!on~${'gone'.repeat(50)}!on`;
    for (const name of names.slice(1)) {
      [cookie] = cookiesOf(await choose(request(app), name).set('Cookie', cookie));
      expect(cookie.length).toBeLessThan(4000);
      if (!cookie.includes(names[0])) expect(cookie).not.toContain('gone');
    }
    expect(await flagsWith(app, cookie)).toEqual(names.slice(4));
  });
});
