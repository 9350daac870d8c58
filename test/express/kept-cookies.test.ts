import express from 'express';
import { featureMiddleware, previewRouter } from 'express-features';
import onHeaders from 'on-headers';
import request from 'supertest';
import { site } from '../monitor/site';
import { appWith, cookiesOf } from '../support/apps';
import { withFlags } from '../support/flags';

const flags = { half: { filter: 'percentage', percentage: 50 }, lists: 'admin', look: 'opt-in' };
const namesOf = (response) =>
  cookiesOf(response)
    .map((pair) => pair.split('=')[0])
    .sort();
const OWN = Object.freeze(['a=1', 'b=2']);

const WAYS = {
  setHeader: (res) => res.setHeader('set-cookie', OWN),
  'res.set': (res) => res.set('Set-Cookie', OWN),
  'res.cookie': (res) => res.cookie('a', '1').cookie('b', '2'),
  'writeHead with an object': (res) => res.writeHead(200, { 'Set-Cookie': OWN }),
  'writeHead with a reason': (res) => res.writeHead(200, 'Fine', { 'Set-Cookie': OWN }),
  'writeHead with no reason': (res) => res.writeHead(200, undefined, { 'Set-Cookie': OWN }),
  'writeHead with a list': (res) => res.writeHead(200, ['Set-Cookie', 'a=1', 'Set-Cookie', 'b=2']),
  'writeHead with pairs': (res) =>
    res.writeHead(
      200,
      OWN.map((each) => ['Set-Cookie', each]),
    ),
};

const atHeaders = (change) => (_req, res, next) => next(onHeaders(res, () => change(res)));

function get(respond, { options, before = [], flag = 'half' } = {}) {
  const app = express().use([before, featureMiddleware(withFlags(flags), options)].flat());
  app.get('/', (req, res) => {
    req.features.has(flag);
    respond(res);
    res.end();
  });
  return request(app).get('/');
}

describe.each(Object.keys(WAYS))('cookies that a handler sets with %s', (way) => {
  it.each([true, false])(
    'go with the visitor cookie, with cacheHeaders: %s',
    async (cacheHeaders) => {
      const response = await get(WAYS[way], { options: { cacheHeaders } });
      expect(namesOf(response)).toEqual(['a', 'b', 'features_visitor']);
    },
  );

  it("go with the monitor's cookie", async () => {
    const { url, monitor } = await site({
      setUp: (app) =>
        app.get('/', (req, res) => {
          req.features.has('checkout');
          WAYS[way](res).end();
        }),
    });
    await monitor.startRollout('checkout');
    const names = ['a', 'b', 'features_seen', 'features_visitor'];
    expect(namesOf(await request(url).get('/'))).toEqual(names);
  });
});

describe('our cookies', () => {
  it('survive a hook that was mounted earlier', async () => {
    const setUp = (app) => app.use(atHeaders(WAYS.setHeader));
    const { url, monitor } = await site({ setUp });
    await monitor.startRollout('checkout');
    const names = ['a', 'b', 'features_seen', 'features_visitor'];
    expect(namesOf(await request(url).get('/pay/1'))).toEqual(names);
  });

  it.each(['on', 'default'])('survive when a preview choice is set to %s', async (choice) => {
    const app = appWith(withFlags(flags)).use(atHeaders(WAYS.setHeader), previewRouter());
    const response = await request(app).post('/look').send({ choice });
    expect(namesOf(response)).toEqual(['a', 'b', 'features_preview']);
  });

  it('give way to a cookie of the same name', async () => {
    const response = await get((res) => res.set('Set-Cookie', 'features_visitor=mine'));
    expect(cookiesOf(response)).toEqual(['features_visitor=mine']);
  });

  it('stay out if the app removes the header, or a consent filter takes them out', async () => {
    expect(namesOf(await get((res) => res.removeHeader('Set-Cookie')))).toEqual([]);
    const before = atHeaders((res) =>
      res.set(
        'Set-Cookie',
        res.get('Set-Cookie').filter((line) => line.startsWith('a=')),
      ),
    );
    expect(namesOf(await get(WAYS['res.cookie'], { before }))).toEqual(['a']);
  });
});

describe('writeHead after a personal read', () => {
  it.each([undefined, null, 'Made'])('keeps its headers, with the reason %s', async (reason) => {
    const headers = { 'X-Own': '1', 'Cache-Control': 'public, max-age=5' };
    const response = await get((res) => res.writeHead(201, reason, headers), { flag: 'lists' });
    expect([response.status, response.res.statusMessage]).toEqual([201, reason ?? 'Created']);
    expect(response.headers).toMatchObject({ 'x-own': '1', 'cache-control': 'private, max-age=5' });
  });
});
