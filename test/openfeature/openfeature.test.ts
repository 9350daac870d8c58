import { OFREPProvider } from '@openfeature/ofrep-provider';
import { OpenFeature, ProviderEvents } from '@openfeature/server-sdk';
import * as telemetry from '@opentelemetry/api';
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-node';
import express from 'express';
import { memoryStore } from 'express-features';
import { FeaturesProvider, ofrepRouter } from 'express-features/openfeature';
import request from 'supertest';
import { listen } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { eventually, withFlags } from '../support/flags';
import { readSamples, runSample } from '../support/samples';

const valued = (value, filter = 'enabled') => ({ filter, variants: [{ name: 'v', value }] });
const METADATA = { version: '1.0.2', tier: 2, share: 0.1, billed: true };
const flags = {
  on: 'enabled',
  off: 'disabled',
  lists: 'admin',
  beta: { filter: 'usergroup', usergroup: 'beta' },
  eu: { filter: 'attribute', name: 'country', equals: 'DE' },
  checkout: { filter: 'percentage', percentage: 50 },
  'a:b': { filter: 'enabled', variants: ['blue'] },
  text: valued('hello'),
  count: valued(0),
  shape: valued({ steps: 1 }),
  dark: valued('hidden', 'disabled'),
  killed: valued(true, 'disabled'),
  mixed: { filter: 'disabled', variants: ['blue', { name: 'none', value: false }] },
  named: { filter: 'admin', variants: ['blue'] },
  listed: { filter: 'enabled', except: { filter: 'users', users: ['7'] } },
  tagged: { filter: 'admin', metadata: METADATA },
  broken: 'broken',
};
const newFeatures = () =>
  withFlags(flags, { store: memoryStore(), filters: { broken: () => JSON.parse('{') } });
const serve = (features) => listen(express().use(ofrepRouter(features, { token: ['new', 'old'] })));

async function clientOf(provider) {
  await OpenFeature.setProviderAndWait(provider);
  afterTest(() => OpenFeature.clearProviders());
  return OpenFeature.getClient();
}

describe.each([
  ['FeaturesProvider', async (features) => new FeaturesProvider(features)],
  [
    'the OFREP provider',
    async (features) =>
      new OFREPProvider({
        baseUrl: await serve(features),
        headers: [['Authorization', 'Bearer new']],
      }),
  ],
])('through %s', (_name, providerFor) => {
  it.each([
    ['Boolean', 'on', false, {}, { value: true, reason: 'STATIC', variant: 'on' }],
    ['Boolean', 'tagged', true, {}, { value: false, flagMetadata: METADATA }],
    ['Boolean', 'off', true, {}, { value: false }],
    [
      'Boolean',
      'lists',
      false,
      { targetingKey: '1', admin: true },
      { value: true, reason: 'TARGETING_MATCH' },
    ],
    ['Boolean', 'lists', true, { admin: 'false' }, { value: false, variant: 'off' }],
    ['Boolean', 'beta', false, { groups: ['beta'] }, { value: true }],
    ['Boolean', 'listed', false, { groups: ['beta'] }, { value: true }],
    ['Boolean', 'listed', false, { targetingKey: '', admin: true }, { value: true }],
    ['Boolean', 'listed', true, { targetingKey: '7' }, { value: false }],
    ['Boolean', 'eu', false, { country: 'DE' }, { value: true }],
    ['Boolean', 'checkout', false, { targetingKey: 'josé' }, { value: true, reason: 'SPLIT' }],
    ['Boolean', 'checkout', true, { targetingKey: '42' }, { value: false, reason: 'SPLIT' }],
    ['Boolean', 'killed', true, {}, { value: false }],
    ['String', 'a:b', '', {}, { value: 'blue', variant: 'blue' }],
    ['String', 'text', '', {}, { value: 'hello', variant: 'v' }],
    ['String', 'dark', 'mine', {}, { value: 'mine' }],
    ['Number', 'count', 9, {}, { value: 0 }],
    ['Object', 'shape', {}, {}, { value: { steps: 1 } }],
    ['Number', 'text', 9, {}, { value: 9, reason: 'ERROR', errorCode: 'TYPE_MISMATCH' }],
    ['String', 'on', 'mine', {}, { value: 'mine', errorCode: 'TYPE_MISMATCH' }],
    ['Boolean', 'nothing', false, {}, { value: false, errorCode: 'FLAG_NOT_FOUND' }],
    ['Boolean', 'broken', false, {}, { value: false, errorCode: 'GENERAL' }],
  ])('get%sDetails(%s, %j, %j)', async (type, key, fallback, context, expected) => {
    const client = await clientOf(await providerFor(newFeatures()));
    expect(await client[`get${type}Details`](key, fallback, context)).toMatchObject(expected);
  });
});

describe('FeaturesProvider', () => {
  it.each(['off', 'dark'])('answers false for the killed flag %s', async (key) => {
    const client = await clientOf(new FeaturesProvider(newFeatures()));
    expect(await client.getBooleanDetails(key, true)).toMatchObject({
      value: false,
      reason: 'DISABLED',
    });
  });

  it('gives DEFAULT when a rule does not match, and no metadata unless the flag has some', async () => {
    const client = await clientOf(new FeaturesProvider(newFeatures()));
    const { reason, flagMetadata } = await client.getBooleanDetails('lists', true);
    expect([reason, flagMetadata]).toEqual(['DEFAULT', {}]);
  });

  it('tells of a change, and answers a flag with variants as a boolean too', async () => {
    const features = newFeatures();
    const client = await clientOf(new FeaturesProvider(features));
    const changed = jest.fn();
    client.addHandler(ProviderEvents.ConfigurationChanged, changed);
    expect(await client.getStringDetails('dark', 'mine')).toMatchObject({ reason: 'DISABLED' });
    await features.set('dark', 'enabled');
    await eventually(() =>
      expect(changed).toHaveBeenCalledWith(expect.objectContaining({ flagsChanged: ['dark'] })),
    );
    expect(await client.getBooleanValue('dark', false)).toBe(true);
  });
});

describe('ofrepRouter', () => {
  const post = (url, path = '') => request(url).post(`/ofrep/v1/evaluate/flags${path}`);

  it.each([
    [{}, 401],
    [{ Authorization: 'Bearer wrong' }, 401],
    [{ Authorization: 'new' }, 401],
    [{ Authorization: 'bearer old' }, 200],
    [{ 'X-API-Key': 'new' }, 200],
  ])('answers %j with %i', async (headers, status) => {
    const url = await serve(newFeatures());
    await post(url).set(headers).expect(status);
    await post(url, '/on').set(headers).expect(status);
  });

  it.each([
    ['on', { value: true, reason: 'STATIC', variant: 'on' }],
    // The protocol has no DEFAULT.
    ['lists', { value: false, reason: 'TARGETING_MATCH', variant: 'off' }],
    ['text', { value: 'hello', reason: 'STATIC', variant: 'v' }],
    // With DISABLED, Go's provider would return the caller's default in place of this false.
    ['off', { value: false, reason: 'STATIC', variant: 'off' }],
    ['killed', { value: false, reason: 'STATIC', variant: 'off' }],
    ['mixed', { value: false, reason: 'STATIC', variant: 'off' }],
    // With any other reason, it would take the missing value for an error, or for a nil object.
    ['dark', { reason: 'DISABLED', variant: 'off' }],
    ['named', { reason: 'DISABLED', variant: 'off' }],
  ])('sends %s as %j, alone and among all flags', async (key, answer) => {
    const url = await serve(newFeatures());
    const ask = async (path) => (await post(url, path).set('X-API-Key', 'new').expect(200)).body;
    expect(await ask(`/${key}`)).toEqual({ key, ...answer });
    expect((await ask()).flags).toContainEqual({ key, ...answer });
  });

  it('gives every flag, with an ETag of the answer, and emits no evaluation for them', async () => {
    const evaluated = jest.fn();
    const features = newFeatures().on('evaluation', evaluated);
    const url = await serve(features);
    const ask = (context, etag = '') =>
      post(url).set({ 'X-API-Key': 'new', 'If-None-Match': etag }).send({ context });
    const { body, headers } = await ask({ country: 'US' });
    expect(body.flags.map(({ key }) => key)).toEqual(Object.keys(flags));
    expect(body.flags.at(-1)).toMatchObject({ key: 'broken', errorCode: 'GENERAL' });
    await ask({ country: 'FR' }, headers.etag).expect(304);
    await ask({ country: 'DE' }, headers.etag).expect(200);
    await features.set('off', 'enabled');
    await ask({ country: 'US' }, headers.etag).expect(200);
    expect(evaluated).not.toHaveBeenCalled();
  });

  it.each([
    ['json', '{"context":', 'PARSE_ERROR'],
    ['text', '{"context":{}}', 'PARSE_ERROR'],
    ['json', '{"context":[]}', 'INVALID_CONTEXT'],
    ['json', '{"context":{"targetingKey":{}}}', 'INVALID_CONTEXT'],
  ])('refuses the %s body %s', async (type, body, errorCode) => {
    const response = await post(await serve(newFeatures()), '/on')
      .set('X-API-Key', 'new')
      .type(type)
      .send(body);
    expect([response.status, response.body]).toEqual([
      400,
      expect.objectContaining({ key: 'on', errorCode }),
    ]);
  });

  it('insists on a token', () => {
    expect(() => ofrepRouter(newFeatures(), { token: undefined })).toThrow('"token" must be');
  });
});

it("feeds OpenTelemetry with the manual's code", () => {
  const exporter = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  provider.register();
  afterTest(() =>
    [telemetry.trace, telemetry.context, telemetry.propagation].forEach((api) => api.disable()),
  );
  const features = newFeatures();
  runSample(readSamples('docs/guides/openfeature.md')('js', '@opentelemetry/api'), { features });

  provider.getTracer('test').startActiveSpan('GET /', (span) => {
    features.evaluate().has('text');
    span.end();
  });
  expect(exporter.getFinishedSpans()[0].events).toMatchObject([
    {
      name: 'feature_flag.evaluation',
      attributes: { 'feature_flag.key': 'text', 'feature_flag.result.variant': 'v' },
    },
  ]);
});
