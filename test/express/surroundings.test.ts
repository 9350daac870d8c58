// What an app puts around the middleware: a logger, a WebSocket server, a CDN and a parent domain.
import { once } from 'node:events';
import { createServer, ServerResponse } from 'node:http';
import { createPreviewLink, featureMiddleware, memoryStore, previewRouter } from 'express-features';
import pino from 'pino';
import request from 'supertest';
import { WebSocket, WebSocketServer } from 'ws';
import { appWith, cookiesOf, listen, sendFlags } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { withFlags } from '../support/flags';

const HALF = { filter: 'percentage', percentage: 50 };

it('logs what a request read, with no cookie and no change to a header', async () => {
  const features = withFlags({
    half: HALF,
    off: 'disabled',
    split: { filter: 'enabled', variants: ['a', 'b'] },
    single: { filter: 'enabled', variants: ['only'] },
  });
  const lines = [];
  const logger = pino({}, { write: (line) => lines.push(JSON.parse(line).features) });
  const app = appWith(features).get('/', (req, res) => {
    req.features.add('extra');
    req.features.has('off');
    req.features.has('split');
    req.features.variant('single');
    if (req.query.extra) req.features.has('extra');
    logger.info({ features: req.features.reads() });
    res.set('Cache-Control', 'public').end();
  });
  const { headers } = await request(app).get('/').expect('Cache-Control', 'public');
  expect([headers['set-cookie'], headers.vary]).toEqual([undefined, undefined]);
  await request(app).get('/?extra=1');
  const read = { off: false, split: true, single: 'only' };
  expect(lines).toEqual([read, { ...read, extra: true }]);
});

describe.each([
  ['{}', () => ({})],
  ['a plain ServerResponse', (req) => new ServerResponse(req)],
])('a WebSocket upgrade with %s', (_what, responseFor) => {
  async function connect(headers) {
    const flags = {
      on: 'enabled',
      known: { filter: 'percentage', percentage: 99.999 },
      look: 'opt-in',
      debug: { filter: 'queryparam', name: 'debug' },
      outside: { filter: 'not', of: { filter: 'ip', in: '10.0.0.0/8' } },
    };
    const features = withFlags(flags, { store: memoryStore() });
    const middleware = featureMiddleware(features);
    await features.ready();
    const server = createServer();
    new WebSocketServer({ server }).on('connection', (socket, req) =>
      middleware(req, responseFor(req), () =>
        socket.on('message', () => socket.send(JSON.stringify(req.features))),
      ),
    );
    const socket = new WebSocket(`${await listen(server)}/?debug`, { headers });
    afterTest(() => socket.terminate());
    await once(socket, 'open');
    const ask = async () => (
      socket.send(''),
      JSON.parse(await once(socket, 'message').then(([data]) => data))
    );
    return { features, ask };
  }

  it('gets answers, and later kills', async () => {
    const { features, ask } = await connect({
      Cookie: 'features_visitor=abc; features_preview=v1~look!on',
    });
    expect(await ask()).toEqual(['on', 'known', 'look', 'debug', 'outside']);
    await features.set('on', 'disabled');
    expect([await ask(), features.problems]).toEqual([['known', 'look', 'debug', 'outside'], []]);
  });

  it('has no flag that needs a new id, or an address that a proxy hides', async () => {
    const { ask } = await connect({ 'X-Forwarded-For': '10.1.1.1' });
    expect(await ask()).toEqual(['on', 'debug']);
  });
});

it("changes only the caching directives of a CDN's headers", async () => {
  const app = appWith(withFlags({ a: 'admin' })).get('/', (req, res) =>
    res
      .set('Surrogate-Control', 'max-age=60, content="ESI/1.0, other"')
      .set('Edge-Control', '!no-store,cache-maxage=1d,dca=esi')
      .json(req.features),
  );
  await request(app)
    .get('/')
    .expect('Surrogate-Control', 'no-store, content="ESI/1.0, other"')
    .expect('Edge-Control', 'no-store, dca=esi');
});

it('takes the valid cookie of two that have one name', async () => {
  const features = withFlags({ half: HALF, look: 'opt-in', hidden: 'disabled' });
  const app = appWith(features, { secret: 's' })
    .use('/preview', previewRouter())
    .get('/', sendFlags);
  const link = createPreviewLink(features, 'hidden', { secret: 's', expiresIn: '1h' });
  const [held] = cookiesOf(await request(app).post(link));
  const stale = 'features_visitor=not%20an%20id; features_preview=v1~look!off; features_link=1.old';
  const response = await request(app)
    .get('/')
    .set('Cookie', `${stale}; features_visitor=abc; features_preview=v1~look!on; ${held}`);
  expect(response.body).toEqual(expect.arrayContaining(['look', 'hidden']));
  expect(cookiesOf(response)).toEqual([]);
});

it('sends Partitioned', () => {
  const app = appWith(withFlags({ half: HALF }), { cookie: { partitioned: true, secure: true } });
  return request(app.get('/', sendFlags))
    .get('/')
    .expect('Set-Cookie', /Secure; Partitioned/);
});
