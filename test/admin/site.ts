import { join } from 'node:path';
import SwaggerParser from '@apidevtools/swagger-parser';
import Ajv from 'ajv/dist/2020';
import { memoryStore, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import { featureMonitor } from 'express-features/monitor';
import helmet from 'helmet';
import request from 'supertest';
import { appWith, as, listen, sendFlags } from '../support/apps';
import { open, ROOT } from '../support/flags';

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

export const openApi = () => SwaggerParser.validate(join(ROOT, 'docs/openapi.yml'));
const ajv = new Ajv({ strict: false, validateFormats: false });
let spec;

/** The `method path status` of every response that has been checked against the OpenAPI file. */
export const checked = new Set();

function checkAgainstSpec(method, url, response) {
  const path = url.split('?')[0].replace(/\.json$/, '');
  const template = Object.keys(spec.paths).find((each) =>
    new RegExp(`^${each.replace(/\{\w+\}/g, '[^/]+')}$`).test(path),
  );
  const { responses } = spec.paths[template][method];
  const schema =
    responses[response.status < 400 ? response.status : 'default']?.content['application/json']
      .schema;
  if (!schema)
    throw new Error(
      `The OpenAPI file has no ${method} ${path} ${response.status}: ${response.text}`,
    );
  ajv.validate(schema, response.body);
  expect(ajv.errors).toBeNull();
  checked.add(`${method} ${template} ${response.status}`);
  return response;
}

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
  spec ??= await openApi();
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
    /** A JSON call, whose response must fit the OpenAPI file. */
    api: async (id, method, path, body) =>
      checkAgainstSpec(method, path, await send(id, method, path).accept('json').send(body)),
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
