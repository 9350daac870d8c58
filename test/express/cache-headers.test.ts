import onHeaders from 'on-headers';
import request from 'supertest';
import { appWith } from '../support/apps';
import { withFlags } from '../support/flags';

const flags = {
  on: 'enabled',
  debug: { filter: 'queryparam', name: 'debug' },
  lists: 'admin',
  look: 'opt-in',
  unreached: ['enabled', 'admin'],
  excepted: { filter: 'enabled', except: 'admin' },
  own: 'own',
};

async function headersAfter(name, respond, options) {
  const features = withFlags(flags, { filters: { own: () => true } });
  const app = appWith(features, options).get('/', (req, res) => {
    req.features.add('extra');
    req.features.has(name);
    respond(res);
  });
  return (await request(app).get('/')).headers;
}

const sendPublic = (res) => res.set('Cache-Control', 'public, max-age=60, s-maxage=600').send('');

describe('cache headers', () => {
  it.each(['lists', 'look', 'unreached', 'excepted', 'own', 'extra'])(
    'are private after reading %s, whatever the answer and the handler say',
    async (name) => {
      expect(await headersAfter(name, sendPublic)).toMatchObject({
        'cache-control': 'private, max-age=60',
        vary: 'Cookie',
      });
    },
  );

  it.each(['on', 'debug', 'unknown'])('are left alone after reading %s', async (name) => {
    const headers = await headersAfter(name, sendPublic);
    expect(headers['cache-control']).toBe('public, max-age=60, s-maxage=600');
    expect(headers.vary).toBeUndefined();
  });

  it('are left alone with cacheHeaders: false', async () => {
    const headers = await headersAfter('lists', sendPublic, { cacheHeaders: false });
    expect(headers['cache-control']).toContain('public');
  });

  it("keep the handler's stricter directives and its Vary, given to writeHead", async () => {
    const given = { 'Cache-Control': 'no-store, private="A, B"', Vary: 'Accept' };
    expect(await headersAfter('lists', (res) => res.writeHead(200, given).end())).toMatchObject({
      'cache-control': 'private, no-store',
      vary: 'Accept, Cookie',
    });
  });

  it('cover headers that are repeated in a list given to writeHead', async () => {
    const given = [
      'Cache-Control',
      'max-age=5',
      'Cache-Control',
      'public',
      'Set-Cookie',
      'a=1',
      'Set-Cookie',
      'b=1',
    ];
    expect(await headersAfter('lists', (res) => res.writeHead(200, given).end())).toMatchObject({
      'cache-control': 'private, max-age=5',
      'set-cookie': ['a=1', 'b=1'],
    });
  });

  it('overrule the headers that CDNs prefer', async () => {
    const given = {
      'Surrogate-Control': 'max-age=9',
      'CDN-Cache-Control': 'max-age=9',
      'X-Accel-Expires': '9',
      'Edge-Control': 'cache-maxage=9s',
      'Akamai-Cache-Control': 'max-age=9',
      'X-LiteSpeed-Cache-Control': 'public',
      'X-Reverse-Proxy-TTL': '9',
      'X-DNS-Prefetch-Control': 'off',
    };
    expect(await headersAfter('lists', (res) => res.set(given).send(''))).toMatchObject({
      'surrogate-control': 'no-store',
      'cdn-cache-control': 'no-store',
      'x-accel-expires': '0',
      'edge-control': 'no-store',
      'akamai-cache-control': 'no-store',
      'x-litespeed-cache-control': 'no-store',
      'x-reverse-proxy-ttl': '0',
      'x-dns-prefetch-control': 'off',
    });
  });

  it('have the last word over a hook that was set before the flag was read', async () => {
    const app = appWith(withFlags({ lists: 'admin' })).get('/', (req, res) => {
      onHeaders(res, () => res.set({ 'Cache-Control': 'public, max-age=60', Vary: 'Accept' }));
      res.json(req.features.has('lists'));
    });
    expect((await request(app).get('/')).headers).toMatchObject({
      'cache-control': 'private, max-age=60',
      vary: 'Accept, Cookie',
    });
  });

  it('have the last word over a hook on app.response', async () => {
    const app = appWith(withFlags({ lists: 'admin' }));
    const { writeHead } = app.response;
    app.response.writeHead = function (...args) {
      this.setHeader('Cache-Control', 'public, max-age=60');
      return writeHead.apply(this, args);
    };
    app.get('/', (req, res) => res.json(req.features.has('lists')));
    expect((await request(app).get('/')).headers['cache-control']).toBe('private, max-age=60');
  });
});
