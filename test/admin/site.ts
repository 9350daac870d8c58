import { memoryStore, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import { featureMonitor } from 'express-features/monitor';
import helmet from 'helmet';
import request from 'supertest';
import { appWith, as, listen, sendFlags } from '../support/apps';
import { open } from '../support/flags';

export const EUROPE = { filter: 'attribute', name: 'country', in: ['DE', 'FR'] };

export const FLAGS = {
  lists: 'admin',
  checkout: {
    filter: 'all',
    of: [EUROPE, { filter: 'percentage', percentage: 25, seed: 's' }],
    owner: 'payments',
    title: 'New checkout',
  },
  child: { filter: 'feature', feature: 'lists' },
  old: { filter: 'enabled', expires: '2020-01-01' },
  vault: { filter: 'disabled', locked: true },
};

export const BASE = '/back/office';
const ROLES = { ed: 'editor', eve: 'editor', pat: 'proposer', vic: 'viewer' };

export async function site({
  flags = FLAGS,
  segments,
  options,
  secret = 'one',
  middleware,
  hasMonitor,
  routes,
  ...more
} = {}) {
  const features = open({ config: { features: flags, segments }, store: memoryStore(), ...more });
  const authorize = async (req) => ROLES[req.user?.id];
  const monitor = hasMonitor ? featureMonitor(features) : undefined;
  const app = appWith(features, { ...(secret && { secret }), ...middleware })
    .use(helmet(), monitor ?? [])
    .use('/preview', previewRouter())
    .use(BASE, adminRouter(features, { authorize, monitor, ...options }))
    .get(['/', `${BASE}/own`], sendFlags);
  routes?.(app);
  const url = await listen(app);
  function send(id, method, path) {
    const agent = request(url);
    return agent[method](BASE + path).set(id ? as({ id }) : {});
  }
  return {
    features,
    monitor,
    url,
    send,
    api: (id, method, path, body) => send(id, method, path).accept('json').send(body),
    form: (id, path, fields) => send(id, 'post', path).type('form').send(fields),
    /** Posts an action's fields, and returns the page that follows. */
    confirm: (id, name, fields) =>
      send(id, 'post', `/features/${name}/confirm`)
        .type('form')
        .send({ typed: 1, ...fields })
        .redirects(1),
  };
}

const ENTITIES = { quot: '"', '#39': "'", lt: '<', gt: '>', amp: '&', '#92': '\\' };
const unescape = (html) => html.replace(/&(#?\w+);/g, (_, name) => ENTITIES[name]);

export const textOf = ({ text }) => unescape(text.replace(/<[^>]*>/g, ' ')).replace(/\s+/g, ' ');

export function fieldOf({ text }, name) {
  const match = new RegExp(
    `name="${name}"[^>]* value="([^"]*)"|<textarea [^>]*name="${name}"[^>]*>\\n?([^<]*)`,
  ).exec(text);
  return match && unescape(match[1] ?? match[2]);
}

/** The hidden fields of the form that saves, as a browser would send them. */
export function hiddenFieldsOf({ text }) {
  const inputs = text.matchAll(/<input type="hidden" name="([^"]*)" value="([^"]*)"/g);
  return Object.fromEntries([...inputs].map(([, name, value]) => [name, unescape(value)]));
}
