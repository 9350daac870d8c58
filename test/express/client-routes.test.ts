import { previewRouter } from 'express-features';
import request from 'supertest';
import { ADMIN, appWith, as } from '../support/apps';
import { codesOf, withFlags } from '../support/flags';

const FLAGS = {
  plain: { filter: 'enabled', client: true },
  priced: { filter: 'admin', client: true, variants: [{ name: 'low', value: { price: 0 } }] },
  hidden: { filter: 'enabled', variants: [{ name: 'key', value: 'hunter2' }] },
  look: { filter: 'opt-in', title: 'Our <new> look' },
};
const site = (flags = FLAGS, options) =>
  request(appWith(withFlags(flags), options).use('/try', previewRouter()));

describe('GET /client/features', () => {
  it("has the visitor's client flags that are on, and nothing else, and is never cached", async () => {
    const get = () =>
      site().get('/try/client/features?name=hidden').expect('Cache-Control', 'private, no-store');
    await get().expect({ plain: {} });
    await get()
      .set(as(ADMIN))
      .expect({ plain: {}, priced: { variant: 'low', value: { price: 0 } } });
  });
});

describe('GET /client/banner', () => {
  it("has the banner, with the router's URL, the app's token and a local way back", async () => {
    const app = site(FLAGS, { basePath: '/shop', csrfToken: () => 'token' });
    const { text } = await app
      .get('/try/client/banner?returnTo=/shop/a%3Fb')
      .expect('Cache-Control', 'private, no-store');
    expect(text).toMatch(
      /"\/shop\/try\/assets[^]*&lt;new&gt;[^]*"\/shop\/try\/look"[^]*"\/shop\/a\?b"[^]*"token"/,
    );
    expect(text).not.toMatch(/hidden<|hunter2|priced/);
    expect((await app.get('/try/client/banner?returnTo=//evil.example')).text).not.toContain(
      'evil',
    );
  });

  it('is empty when there is nothing to offer', () =>
    site({ a: 'admin' }).get('/try/client/banner').expect(200, ''));
});

describe('a rule on $host', () => {
  const tenant = { filter: 'attribute', name: '$host', in: ['a.example'] };
  const flags = { a: tenant, others: { filter: 'enabled', except: tenant } };

  it.each([
    [{ Host: 'A.example:8080' }, ['a']],
    [{ Host: 'b.example', 'X-Forwarded-Host': 'a.example' }, ['others']],
  ])('goes by the Host header alone, and leaves the page public (%j)', async (headers, names) => {
    const app = appWith(withFlags(flags), { attributes: () => ({ $host: 'a.example' }) }).set(
      'trust proxy',
      1,
    );
    app.get('/', (req, res) => res.set('Cache-Control', 'public').json(req.features));
    await request(app).get('/').set(headers).expect(names).expect('Cache-Control', 'public');
  });

  it('takes an attribute outside a request, and is in doubt without one', () => {
    const features = withFlags(flags);
    expect([...features.evaluate({ attributes: { $host: 'a.example' } })]).toEqual(['a']);
    expect([[...features.evaluate({})], codesOf(features)]).toEqual([[], ['ATTRIBUTE_UNREADABLE']]);
  });
});
