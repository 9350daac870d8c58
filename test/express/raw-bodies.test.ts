import { gzipSync } from 'node:zlib';
import express from 'express';
import { memoryStore, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import { ofrepRouter } from 'express-features/openfeature';
import request from 'supertest';
import { hiddenFieldsOf } from '../admin/site';
import { appWith, cookiesOf } from '../support/apps';
import { withFlags } from '../support/flags';

const raw = express.raw({ type: () => true, limit: '5mb' });
const then = (change) => [
  raw,
  (req, _res, next) => next(void (req.method !== 'GET' && change(req))),
];

const HOSTS = {
  'a Buffer': raw,
  text: express.text({ type: () => true, limit: '5mb' }),
  'a Uint8Array': then((req) => (req.body = Uint8Array.from([0, ...req.body]).subarray(1))),
  'a Buffer with no stated length': then((req) => delete req.headers['content-length']),
};

describe.each(Object.keys(HOSTS))('a body that is left in req.body as %s', (host) => {
  function site() {
    const features = withFlags(
      { lists: 'enabled', look: 'opt-in', beta: 'admin' },
      { store: memoryStore() },
    );
    const app = appWith(features)
      .use(HOSTS[host], ofrepRouter(features, { token: 't' }))
      .use('/preview', previewRouter())
      .use('/admin', adminRouter(features, { authorize: () => 'editor' }));
    const ask = () => request(app).post('/ofrep/v1/evaluate/flags/beta').set('X-API-Key', 't');
    return { features, app, ask };
  }

  it("is read by the dashboard's forms and API", async () => {
    const { features, app } = site();
    const page = await request(app).get('/admin/features/lists/confirm?action=off');
    const fields = { ...hiddenFieldsOf(page), comment: 'Größe' };
    await request(app).post('/admin/features/lists/save').type('form').send(fields).expect(303);
    await request(app).put('/admin/features/look').send({ rule: 'disabled' }).expect(200);
    expect(await features.history()).toMatchObject([
      { name: 'look', after: 'disabled' },
      { name: 'lists', comment: 'Größe' },
    ]);
    expect(features.evaluate().has('lists')).toBe(false);
  });

  it('is read by the preview buttons', async () => {
    const response = await request(site().app).post('/preview/look').type('form').send('choice=on');
    expect(cookiesOf(response)).toEqual(['features_preview=v1~look!on']);
  });

  it('is read by OFREP, which refuses what is not JSON', async () => {
    const { ask } = site();
    expect((await ask().send({ context: { admin: true } })).body.value).toBe(true);
    await ask().type('json').send('{"context":').expect(400);
    await ask().type('text').send('{"context":{}}').expect(400);
  });

  it('is held to the size limit, even if it came compressed', async () => {
    const post = () => request(site().app).post('/preview/look').type('form');
    const long = `choice=on&more=${'x'.repeat(17 * 1024)}`;
    await post().send(long).expect(413);
    await post()
      .set('Content-Encoding', 'gzip')
      .serialize(() => gzipSync(long))
      .send({})
      .expect(413);
    await post()
      .set('Content-Encoding', 'gzip')
      .serialize(() => gzipSync('choice=on'))
      .send({})
      .expect(303);
  });
});
