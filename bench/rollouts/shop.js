// A shop with a checkout form behind the flag. Only the form's page reads the flag: the handler that
// takes the form is told by a field which form it was. `res.locals` stands for a page's HTML.
import { spend } from './virtual-time.js';
import { requireFeature } from '../../dist/index.js';

export const GOAL = '/orders/:id/thanks';
/** With a visit of four or five requests, about 2% of visitors hit an error. */
const ERROR_RATE = 0.005;

const fail = () => {
  throw new Error('The planted bug.');
};

/** Where each bug is, and what it does there. */
const BUGS = {
  'page throws': { page: fail },
  'handler throws': { handler: fail },
  'posts to a 404': { action: '/payment' },
  'redirects to itself': { page: (res) => res.redirect('/checkout') },
  'always refused': { handler: (res) => res.sendStatus(422) },
  'comes back with 200': { handler: (res) => res.end() },
  'twice as slow': { slows: true },
};

/** `hurt` is called with each request that meets the bug. */
export function addShop(app, scenario, { random, hurt, seconds }) {
  const bug = BUGS[scenario.bug] ?? {};
  const { failsFor = 1, variant, errorRate = () => ERROR_RATE, addition } = scenario;
  const meets = (req, form) =>
    form !== 'old' && (!variant || form === variant) && Number(req.headers['x-luck']) < failsFor;
  const show = (res, locals) => void (Object.assign(res.locals, locals), res.end());

  function work() {
    // Log-normal, with a median of 120 ms.
    const normal = Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    spend(120 * Math.exp(0.5 * normal));
  }
  function take(req, res) {
    if (bug.handler && meets(req, req.query.form)) return (hurt(req), bug.handler(res));
    if (req.query.mistake) return res.sendStatus(422);
    res.redirect(303, `/orders/${Math.floor(random() * 1e6)}/thanks`);
  }
  function checkout(req, res) {
    const isNew = req.features.has('new');
    if (req.query.broken) fail();
    const form = isNew ? (req.features.variant('new') ?? 'new') : 'old';
    const isHit = meets(req, form);
    if (isHit && (bug.page || bug.slows)) hurt(req);
    if (isHit && bug.page) return bug.page(res);
    if (isHit && bug.slows) work();
    const action = (isHit && bug.action) || (isNew && addition === 'route' ? '/v2/pay' : '/pay');
    show(res, { action: `${action}?form=${form}` });
  }

  app.use((_req, _res, next) => {
    work();
    next(random() < errorRate(seconds()) ? new Error('An everyday error.') : undefined);
  });
  for (const path of ['/', GOAL]) app.get(path, (_req, res) => res.end());
  app.get('/always-broken', fail);
  if (addition === 'page' || addition === 'form') {
    const action = addition === 'form' && '/wishes?form=new';
    app.get('/checkout', (req, res) =>
      show(res, { action: '/pay?form=old', link: req.features.has('new') && '/wishes' }),
    );
    app.get('/wishes', requireFeature('new'), (req, res) =>
      bug.page && meets(req, 'new') ? (hurt(req), bug.page(res)) : show(res, { action }),
    );
    app.post('/wishes', requireFeature('new'), take);
  } else app.get('/checkout', checkout);
  app.post('/pay', take).post('/v2/pay', requireFeature('new'), take);
  app.use((req, res) => {
    if (req.path === bug.action) hurt(req);
    res.sendStatus(404);
  });
  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  app.use((error, _req, res, _next) => res.sendStatus(error.status ?? 500));
}
