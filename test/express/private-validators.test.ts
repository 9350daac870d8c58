import { join } from 'node:path';
import request from 'supertest';
import { appWith } from '../support/apps';
import { tempFolder, withFlags } from '../support/flags';

const DATE = 'Mon, 01 Jan 2024 00:00:00 GMT';
const file = () => join(tempFolder({ 'page.txt': 'the same page' }), 'page.txt');

/** One page, which is private while the flag depends on who is asking. */
const site = (rule, respond) =>
  request(
    appWith(withFlags({ lists: rule })).get('/', (req, res) => {
      req.features.has('lists');
      respond(res.set('Cache-Control', 'public, max-age=60'));
    }),
  );

/** What a cache sends to ask whether its copy is still good. */
const askingAbout = ({ headers }) => ({
  ...(headers.etag && { 'If-None-Match': headers.etag }),
  ...(headers['last-modified'] && { 'If-Modified-Since': headers['last-modified'] }),
});

describe.each([
  ['send', () => (res) => res.send('the same page')],
  ['its own ETag', () => (res) => res.set({ ETag: '"v1"', 'Last-Modified': DATE }).send('page')],
  ['an ETag without quotes', () => (res) => res.set('ETag', 'v1').send('page')],
  ['sendFile', (path) => (res) => res.sendFile(path)],
  [
    'a date alone',
    () => (res) =>
      res
        .set('Last-Modified', DATE)
        .status(res.req.fresh ? 304 : 200)
        .end(),
  ],
])('a private page with %s', (_how, responder) => {
  function both() {
    const respond = responder(file());
    return [site('disabled', respond), site('admin', respond)];
  }

  it('never renews a public copy', async () => {
    const [open, personal] = both();
    const copy = await open.get('/');
    await open.get('/').set(askingAbout(copy)).expect(304);
    for (const method of ['get', 'head']) {
      const { headers } = await personal[method]('/').set(askingAbout(copy)).expect(200);
      expect(headers.etag).not.toBe(copy.headers.etag);
    }
    const { 'last-modified': date = DATE } = copy.headers;
    await personal.get('/').set('If-Modified-Since', date).expect(200);
  });

  it("renews a browser's private copy, for as long as the page is private", async () => {
    const [open, personal] = both();
    const copy = await personal.get('/');
    await personal.get('/').set(askingAbout(copy)).expect(304).expect('ETag', copy.headers.etag);
    await open.get('/').set(askingAbout(copy)).expect(200);
  });
});

describe('a private page', () => {
  it('is sent again once it has changed', async () => {
    const copy = await site('admin', (res) => res.send('one')).get('/');
    const later = site('admin', (res) => res.send('two'));
    await later.get('/').set(askingAbout(copy)).expect(200, 'two');
  });

  it('has an ETag that a later write, which reads no flag, can name', async () => {
    const app = appWith(withFlags({ lists: 'admin' }))
      .get('/', (req, res) => res.set('ETag', '"v1"').json(req.features.has('lists')))
      .put('/', (req, res) => res.sendStatus(req.get('If-Match') === '"v1"' ? 204 : 412));
    const { etag } = (await request(app).get('/')).headers;
    await request(app).put('/').set('If-Match', etag).expect(204);
  });

  it('can be downloaded in parts', async () => {
    const path = file();
    const personal = site('admin', (res) => res.sendFile(path));
    const { etag } = (await personal.get('/')).headers;
    await personal.get('/').set({ 'If-Range': etag, Range: 'bytes=9-' }).expect(206, 'page');
  });

  it('is private when its headers leave by writeHeader', async () => {
    const given = { 'Cache-Control': 'public, max-age=5', ETag: '"v1"' };
    const { headers } = await site('admin', (res) => res.writeHeader(200, given).end()).get('/');
    expect(headers['cache-control']).toBe('private, max-age=5');
    expect(headers.etag).not.toBe('"v1"');
  });
});
