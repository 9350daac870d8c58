import { requireFeature } from 'express-features';
import { send, site } from './site';

export const GOAL = '/orders/:id/thanks';

/** Keeps cookies and follows redirects. The number gives it an address, and a visitor id. */
export function browser(number, options = {}) {
  const { cookies = { features_visitor: `v${number}` }, headers } = options;
  async function open(url, method = 'GET', redirects = 0) {
    const cookie = Object.entries(cookies)
      .map((pair) => pair.join('='))
      .join('; ');
    const from = `198.18.${number >> 8}.${number & 255}`;
    const sent = { Accept: 'text/html', 'X-Forwarded-For': from, ...(cookie && { cookie }) };
    const response = await send(url, { method, headers: { ...sent, ...headers } });
    const { location, 'set-cookie': lines = [] } = response.headers;
    for (const line of lines) {
      const [, name, value] = /^([^=]*)=([^;]*)/.exec(line);
      cookies[name] = value;
    }
    if (location && redirects < 20) return open(new URL(location, url), 'GET', redirects + 1);
    return response;
  }
  return { open, cookies };
}

export const SCRIPT = { Accept: '*/*', 'Sec-Fetch-Dest': 'empty' };

/** Of 48 visitors, each who is given the new form then does `more`. */
export async function withNewForm({ url }, more) {
  for (let number = 0; number < 48; number++) {
    const { open, cookies } = browser(number);
    if ((await open(`${url}/checkout`)).text === '/pay?new') await more(number, cookies);
  }
}

export function alsoAskFor(it, path, { method, waits = true, ...options } = {}) {
  return withNewForm(it, (number, cookies) => {
    const answer = browser(number, { cookies, ...options })
      .open(it.url + path, method)
      .catch(() => {});
    return waits && answer;
  });
}

export const saying = (text) => ({ reason: expect.stringMatching(text) });

export const fail = () => {
  throw new Error('The planted bug.');
};

export const thank = (_req, res) => res.redirect(303, '/orders/7/thanks');

/**
 * A site whose form is behind the flag. `page` and `pay` are what the new form's page and handler do.
 * The handler never reads the flag.
 */
export async function shop({ page, pay = thank, action = '/pay?new', setUp, ...more } = {}) {
  const it = await site({
    flags: { checkout: { filter: 'disabled', title: 'New checkout' } },
    ...more,
    setUp(app, monitor) {
      app.set('env', 'test');
      app.get('/checkout', (req, res, next) => {
        if (!req.features.has('checkout')) return res.send('/pay');
        return page ? page(req, res, next) : res.send(action);
      });
      app.post('/pay', (req, res, next) => ('new' in req.query ? pay : thank)(req, res, next));
      app.post('/v2/pay', requireFeature('checkout'), pay);
      for (const path of ['/', GOAL]) app.get(path, (_req, res) => res.send('Fine.'));
      setUp?.(app, monitor);
    },
  });
  let served = 0;

  /** Each opens the form and sends it, and then does `next`. */
  async function customers(count, { formAt = it.url, next, ...options } = {}) {
    for (const end = served + count; served < end; served++) {
      const { open } = browser(served, options);
      const { text } = await open(`${formAt}/checkout`);
      if (text.startsWith('/')) await open(it.url + text, 'POST');
      await next?.(open, served);
    }
  }
  return { ...it, customers };
}

/** The shop, at the first step of a rollout. */
export async function shopAt(percentage, options, settings) {
  const it = await shop(options);
  await it.monitor.startRollout('checkout', { steps: [percentage, 100], ...settings });
  return it;
}
