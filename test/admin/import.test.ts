// Importing by choosing a file, and leaving some of its flags behind.
import cookieParser from 'cookie-parser';
import csurf from 'csurf';
import express from 'express';
import { featureMiddleware, memoryStore } from 'express-features';
import { adminRouter } from 'express-features/admin';
import request from 'supertest';
import { withFlags } from '../support/flags';
import { hiddenFieldsOf, site, textOf } from './site';

const exportOf = (rules) =>
  JSON.stringify({ entries: Object.entries(rules).map(([name, rule]) => ({ name, rule })) });
const KILLS = exportOf({ lists: 'disabled', old: 'disabled' });
const upload = (call, text) => call.attach('file', Buffer.from(text), 'flags.json');
const changedIn = async (features) => (await features.history()).map(({ name }) => name).sort();
const actionOf = ({ text }) => /action="([^"]*)" enctype="multipart/.exec(text)[1];

it('imports only the ticked flags, once however often it is pressed', async () => {
  const { send, form, features } = await site();
  const shown = await upload(send('ed', 'post', '/import'), `\ufeff${KILLS}`).expect(200);
  const fields = { ...hiddenFieldsOf(shown), only: 'ticked' };
  expect(textOf(await form('ed', '/import', fields).expect(400))).toContain('No flag is ticked');
  for (const click of [1, 2])
    await form('ed', '/import', { ...fields, 'flag:old': 'on', click }).expect(303);
  expect(await changedIn(features)).toEqual(['old']);
});

it('keeps the ticks when a flag has changed meanwhile', async () => {
  const { form, features } = await site();
  const fields = hiddenFieldsOf(await form('ed', '/import', { text: KILLS }));
  await features.set('old', 'admin');
  const { text } = await form('ed', '/import', { ...fields, 'flag:old': 'on' }).expect(200);
  expect(text.match(/name="flag:\w+"(?=[^>]* checked)/g)).toEqual(['name="flag:old"']);
});

it('stores nothing if a ticked flag needs one that is not', async () => {
  const { form, features } = await site();
  const text = exportOf({
    lists: { filter: 'enabled', variants: ['green'] },
    child: { filter: 'feature', feature: 'lists', variant: 'green' },
    old: 'disabled',
  });
  const fields = hiddenFieldsOf(await form('ed', '/import', { text }));
  const page = await form('ed', '/import', { ...fields, 'flag:child': 'on', 'flag:old': 'on' });
  expect([page.status, await changedIn(features)]).toEqual([400, []]);
  expect(textOf(page)).toContain('"child" needs a flag that you unticked');
});

it('refuses an empty file, a broken form, and an upload from another site', async () => {
  const { send } = await site();
  const post = () => send('ed', 'post', '/import');
  expect(textOf(await upload(post(), '').expect(400))).toContain('That is empty');
  expect(textOf(await upload(post(), 'features:').expect(400))).toContain('not JSON');
  await post().set('Content-Type', 'multipart/form-data; boundary=x').send('--x\r\n').expect(400);
  const part = '--x\r\nContent-Disposition: form-data; name="a"\r\n\r\nb\r\n';
  await post()
    .set('Content-Type', 'multipart/form-data; boundary=x')
    .send(`${part.repeat(20_001)}--x--`)
    .expect(400, /too many fields/);
  await upload(post().set('Origin', 'https://other.example'), KILLS).expect(403);
});

/** As multer's `any()` leaves a request. */
const likeMulter = [
  express.raw({ type: 'multipart/*' }),
  async (req, _res, next) => {
    if (!req.is('multipart')) return next();
    const headers = { 'Content-Type': req.get('Content-Type') };
    const { file, ...fields } = Object.fromEntries(
      await new Response(req.body, { headers }).formData(),
    );
    req.files = file ? [{ fieldname: 'file', buffer: Buffer.from(await file.text()) }] : [];
    req.body = fields;
    next();
  },
];

it.each([
  ['csurf', [cookieParser(), express.urlencoded({ extended: true }), csurf({ cookie: true })]],
  ['the usual parsers', [express.json(), express.urlencoded({ extended: false })]],
  ['a host that leaves a Buffer', express.raw({ type: () => true })],
  ['a host that leaves text', express.text({ type: () => true })],
  ["the app's own upload parser", likeMulter],
])('takes a file behind %s', async (_, inFront) => {
  const features = withFlags({ lists: 'on', old: 'on' }, { store: memoryStore() });
  const app = express()
    .use(inFront, featureMiddleware(features))
    .use('/admin', adminRouter(features, { authorize: () => 'editor' }));
  const agent = request.agent(app);
  const shown = await upload(agent.post(actionOf(await agent.get('/admin/import'))), KILLS);
  const fields = { ...hiddenFieldsOf(shown), 'flag:lists': 'on', comment: 'Größe' };
  await agent.post(actionOf(shown)).field(fields).expect(303);
  expect(await features.history()).toMatchObject([{ name: 'lists', comment: 'Größe' }]);
});

it("holds an import to its limit of values after the app's own parser too", async () => {
  const features = withFlags({ lists: 'on' }, { store: memoryStore() });
  const app = express().use(
    express.json({ limit: '16mb' }),
    adminRouter(features, { authorize: () => 'editor' }),
  );
  const text = exportOf({ lists: { filter: 'users', users: Array(400_000).fill(1) } });
  const { body } = await request(app).post('/import').type('json').send(text).expect(413);
  expect(body.message).toContain('limit of 400,000 values');
});

it('may turn a dependency round, if both flags are ticked', async () => {
  const { form } = await site();
  const text = exportOf({ child: 'admin', lists: { filter: 'feature', feature: 'child' } });
  const fields = { ...hiddenFieldsOf(await form('ed', '/import', { text })), 'flag:lists': 'on' };
  await form('ed', '/import', fields).expect(400);
  await form('ed', '/import', { ...fields, 'flag:child': 'on' }).expect(303);
});

it('offers to reset the overrides that an export lacks, unticked', async () => {
  const { send, form, features } = await site();
  await features.set('checkout', 'admin');
  const text = JSON.stringify((await send('ed', 'get', '/export')).body);
  for (const name of ['lists', 'old']) await features.set(name, 'disabled');
  const page = await form('ed', '/import', { text });
  expect(textOf(page)).toMatch(/would change 0 flags.* not in the export: 2.* Not in the export/);
  expect(page.text.match(/name="flag:\w+"[^>]*/g).join()).toMatch(/^(?!.*checked).*lists.*old/);

  await form('ed', '/import', hiddenFieldsOf(page));
  expect(await features.history()).toHaveLength(3);
  await form('ed', '/import', { ...hiddenFieldsOf(page), 'flag:lists': 'on' }).expect(303);
  expect(features.list().flatMap(({ name, killed }) => (killed ? name : []))).toEqual(['old']);
});

describe('undoing an import', () => {
  async function imported(it, rules) {
    const fields = hiddenFieldsOf(await it.form('ed', '/import', { text: exportOf(rules) }));
    const page = await it.form('ed', '/import', fields).redirects(1);
    expect(textOf(page)).toContain('Undo the import');
    return hiddenFieldsOf({ text: /import\/undo[^]*?<\/form>/.exec(page.text)[0] });
  }
  const summaries = (features) => features.list().map(({ summary, source }) => [summary, source]);

  it('takes one press, and a second changes nothing', async () => {
    const it = await site();
    await it.features.set('lists', 'loggedin');
    const before = summaries(it.features);
    const fields = await imported(it, { lists: 'enabled', old: 'disabled' });
    for (const press of [1, 2]) {
      await it.form('ed', '/import/undo', { ...fields, press }).expect(303);
      expect(summaries(it.features)).toEqual(before);
    }
    expect(await it.features.history()).toHaveLength(5);
  });

  it('lifts no later kill, and waits for review if a proposer asks', async () => {
    const it = await site();
    const fields = await imported(it, { lists: 'enabled', old: 'admin' });
    await it.features.set('old', 'disabled');
    await it.form('pat', '/import/undo', fields).expect('Location', /proposed/);
    const { entries } = (await it.api('ed', 'get', '/reviews')).body;
    expect(entries.map(({ name, after }) => [name, after])).toEqual([['lists', null]]);
    await it.form('ed', '/import/undo', fields);
    expect(it.features.evaluate({}).toJSON()).toEqual([]);
  });

  it('gives a flag that the file was limiting to no more people than had it', async () => {
    const store = memoryStore();
    await (await site({ flags: { x: 'loggedin' }, store })).features.set('x', 'enabled');
    const it = await site({ flags: { x: 'admin' }, store });
    await it.form('ed', '/import/undo', await imported(it, { x: 'disabled' }));
    expect(summaries(it.features)).toEqual([['Admins', 'override']]);
  });
});
