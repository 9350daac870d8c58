// The cookies, links and saved choices that visitors hold from earlier releases still count.
import { featureLocals } from 'express-features';
import request from 'supertest';
import { as, cookiesOf } from '../support/apps';
import { codesOf, eventually } from '../support/flags';
import { frozenJson, RELEASES, upgradedSite } from '../support/frozen-releases';

const USER = { id: 7 };
const CHOSEN = [
  { name: 'new-look', active: true, choice: 'on' },
  { name: 'new-menu', active: false, choice: 'off' },
  { name: 'new-fonts', active: false, choice: 'default' },
];

const heldFrom = (release) => frozenJson(release, 'visitors.json');

async function siteOf(release, middleware) {
  const site = await upgradedSite(release, { middleware });
  site.app
    .use(featureLocals())
    .get('/banner', (_req, res) => res.send(res.locals.previewBanner()))
    .get('/toolbar', (_req, res) => res.send(res.locals.featureToolbar()))
    .get('/flag/:name', ({ features, params: { name } }, res) =>
      res.json(features.variant(name) ?? features.has(name)),
    );
  const get = (path, cookie = '') => site.get(path).set('Cookie', cookie);
  return {
    ...site,
    get,
    answer: async (name, cookie) => (await get(`/flag/${name}`, cookie).set(as(USER))).body,
    async accept(link) {
      await get(link).expect(200);
      return cookiesOf(await request(site.url).post(link).type('form').send({}).expect(303));
    },
  };
}

async function expectChoices({ get, features }, cookie) {
  const { body } = await get('/preview', cookie).set(as(USER)).accept('json');
  expect(body.previews).toMatchObject(CHOSEN);
  // Only the banner shows that a preview was dismissed.
  const { text } = await get('/banner', cookie).set(as(USER));
  expect(text).toContain('You are previewing');
  expect(text).not.toContain('/preview/new-fonts');
  expect(codesOf(features)).toEqual([]);
}

describe.each(RELEASES)('From %s', (release) => {
  const held = heldFrom(release);

  it('signed preview choices count', async () => {
    await expectChoices(await siteOf(release), held.signedChoices);
  });

  it('unsigned preview choices count', async () => {
    await expectChoices(await siteOf(release, { secret: undefined }), held.unsignedChoices);
  });

  it('a visitor keeps their id, and their place in a percentage', async () => {
    const response = await (await siteOf(release)).get('/flag/sale', held.visitorInSale);
    expect([response.body, cookiesOf(response)]).toEqual([true, []]);
  });

  const answers = [
    ['gifts', 'gifts', false, true],
    ['reports', 'reports', false, true],
    ['bannerOff', 'banner', true, false],
    ['onePage', 'checkout', 'classic', 'one_page'],
  ].slice(0, release === '0.1' ? 2 : 4);

  it.each(answers)('the link %s works, sent or accepted', async (link, name, without, wanted) => {
    const { answer, accept, features } = await siteOf(release);
    expect(await answer(name)).toBe(without);
    expect(await answer(name, await accept(held.links[link]))).toBe(wanted);
    expect(await answer(name, held.acceptedLinks)).toBe(wanted);
    expect(codesOf(features)).toEqual([]);
  });

  it('a link still ends when its flag is changed', async () => {
    const { answer, features } = await siteOf(release);
    await features.set('reports', 'disabled');
    expect(await answer('reports', held.acceptedLinks)).toBe(false);
  });
});

it.each(['0.2', '0.3'])('shows the toolbar that was turned on in %s', async (release) => {
  const { get } = await siteOf(release);
  expect((await get('/toolbar', heldFrom(release).toolbar)).text).toContain('/admin/toolbar/off');
  expect((await get('/toolbar')).text).toBe('');
});

it('reads the choices that 0.3 saved on an account', async () => {
  const choices = { read: () => heldFrom('0.3').savedChoices, save() {} };
  await expectChoices(await siteOf('0.3', { choices }));
});

it('counts a later error of a browser that 0.3 marked as inside a rollout', async () => {
  const { app, get, monitor } = await siteOf('0.3');
  const { visitorInRollout, seen } = heldFrom('0.3');
  app.get('/pay', (_req, res) => res.sendStatus(500));
  await get('/pay', [visitorInRollout, seen].join('; ')).set('X-Forwarded-For', '198.18.1.1');
  await eventually(async () =>
    expect(await monitor.rollout('basket')).toMatchObject({ inside: 3, outside: 3 }),
  );
});
