// A shop with a checkout form behind the flag. Only the form's page reads the flag: the handler that
// takes the form is told by a field which form it was. `res.locals` stands for a page's HTML.
import { spend } from './virtual-time.js';
import { requireFeature } from '../../dist/index.js';

export const GOAL = '/orders/:id/thanks';
/** With a visit of four or five requests, about 2% of visitors hit an error. */
const ERROR_RATE = 0.005;

class ValidationError extends Error {}

const fail = () => {
  throw new Error('The planted bug.');
};
const answer = (status) => (res) => res.sendStatus(status);

/** Where each bug is, and what it does there. */
const BUGS = {
  'page throws': { page: fail },
  'page is refused': { page: answer(403) },
  'handler throws': { handler: fail },
  'handler hangs': { handler: (res) => res.keepOpen() },
  'posts to a 404': { action: '/payment' },
  'redirects to itself': { page: (res) => res.redirect('/checkout') },
  'redirects on and on': { page: (res) => res.redirect(`${res.req.url}?next`) },
  'always refused': { handler: answer(422) },
  'refused before the monitor': { early: answer(403) },
  'data call is refused': { data: answer(401) },
  'comes back with 200': { handler: (res) => res.end() },
  'twice as slow': { slows: true },
};

/** What a page may load besides, as the browser asks for it. */
const EXTRAS = {
  image: ['GET', '/missing.png', { accept: 'image/*' }],
  data: ['GET', '/api/basket', { accept: '*/*', 'sec-fetch-dest': 'empty' }],
  beacon: ['POST', '/beacon', { accept: '*/*' }],
  upload: ['POST', '/photos', { 'x-uploading': '1' }],
  video: ['GET', '/intro', { accept: '*/*', range: 'bytes=0-' }],
  events: ['GET', '/events', { accept: 'text/event-stream, */*', 'sec-fetch-dest': 'empty' }],
};

/** `hurt` is called with each request that meets the bug. */
export function shopFor(scenario, { random, hurt, seconds }) {
  const bug = BUGS[scenario.bug] ?? {};
  const { failsFor = 1, variant, errorRate = () => ERROR_RATE, addition, bugFrom = 0 } = scenario;
  const meets = (req, form) =>
    form !== 'old' &&
    (!variant || form === variant) &&
    Number(req.headers['x-luck']) < failsFor &&
    seconds() >= bugFrom &&
    (!scenario.signsIn || req.user);
  const show = (res, locals) => void (Object.assign(res.locals, locals), res.end());
  const harm = (req, res, how) => (hurt(req), how(res));

  function work() {
    // Log-normal, with a median of 120 ms.
    const normal = Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    spend(120 * Math.exp(0.5 * normal));
  }
  function take(req, res) {
    if (bug.handler && meets(req, req.query.form)) return harm(req, res, bug.handler);
    if (req.query.mistake) throw new ValidationError('Check the form.');
    res.redirect(303, `/orders/${Math.floor(random() * 1e6)}/thanks`);
  }
  function checkout(req, res) {
    const isNew = req.features.has('new');
    if (req.query.broken) fail();
    const form = isNew ? (req.features.variant('new') ?? 'new') : 'old';
    const isHit = meets(req, form);
    if (isHit && bug.page) return harm(req, res, bug.page);
    if (isHit && bug.slows) harm(req, res, work);
    const action = (isHit && bug.action) || (isNew && addition === 'route' ? '/v2/pay' : '/pay');
    const extras = [scenario.everyoneLoads ?? [], (isNew && scenario.newPageLoads) || []].flat();
    show(res, { action: `${action}?form=${form}`, extras: extras.map((name) => EXTRAS[name]) });
  }
  /** As multer and `pipeline` do, it passes on an error when the visitor leaves. */
  const lasting = (type) => (_req, res, next) => {
    if (type) res.type(type).write('.');
    res.on('close', () => next(new Error('Premature close'))).keepOpen();
  };

  function everyday(req, _res, next) {
    work();
    next(random() < errorRate(seconds(), req) ? new Error('An everyday error.') : undefined);
  }

  function addRoutes(app) {
    for (const path of ['/', GOAL]) app.get(path, everyday, (_req, res) => res.end());
    app.get('/always-broken', fail).post('/beacon', fail).post('/photos', lasting());
    app.get('/intro', lasting('mp4')).get('/events', lasting('text/event-stream'));
    app.get('/api/basket', (req, res) => harm(req, res, bug.data));
    if (addition === 'page' || addition === 'form') {
      const action = addition === 'form' && '/wishes?form=new';
      app.get('/checkout', everyday, (req, res) =>
        show(res, { action: '/pay?form=old', link: req.features.has('new') && '/wishes' }),
      );
      app.get('/wishes', requireFeature('new'), everyday, (req, res) =>
        bug.page && meets(req, 'new') ? harm(req, res, bug.page) : show(res, { action }),
      );
      app.post('/wishes', requireFeature('new'), everyday, take);
    } else app.get('/checkout', everyday, checkout);
    app.post('/pay', everyday, take).post('/v2/pay', requireFeature('new'), everyday, take);
    app.use((req, res) => {
      if (req.path === bug.action) hurt(req);
      res.sendStatus(404);
    });
    // eslint-disable-next-line @typescript-eslint/no-unused-vars
    app.use((error, _req, res, _next) => {
      if (res.headersSent) return;
      if (error instanceof ValidationError) res.sendStatus(422);
      else if (scenario.errorsRedirect) res.redirect(303, '/');
      else res.sendStatus(500);
    });
  }
  const before = (req, res, next) =>
    bug.early && req.method === 'POST' && meets(req, req.query.form)
      ? harm(req, res, bug.early)
      : next();
  return { addRoutes, before };
}
