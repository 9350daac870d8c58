import { writeFileSync } from 'node:fs';
import { previewRouter } from 'express-features';
import request from 'supertest';
import { appWith } from '../support/apps';
import { eventually, fromText, open, problemsOf, tempFile, withFlags } from '../support/flags';

const inSegment = (segment) => ({ filter: 'segment', segment });
const needs = (feature, variant) => ({ filter: 'feature', feature, ...(variant && { variant }) });

function chain(length) {
  const links = Array.from({ length: length - 1 }, (_, index) => [
    `f${index}`,
    needs(`f${index + 1}`),
  ]);
  return Object.fromEntries([...links, [`f${length - 1}`, 'enabled']]);
}

describe('segments', () => {
  it("are shared between flags, and bucket by the segment's name", () => {
    const segments = {
      checkout: { filter: 'percentage', percentage: 50 },
      outer: inSegment('checkout'),
    };
    const features = open({
      config: { features: { a: inSegment('checkout'), b: inSegment('outer') }, segments },
    });
    expect(features.evaluate({ user: { id: 'josé' } }).toJSON()).toEqual(['a', 'b']);
    expect(features.evaluate({ user: { id: 42 } }).toJSON()).toEqual([]);
    expect(features.evaluate({ user: { id: 42 } }).explain('a').reason).toBe(
      'Off because the visitor is not in the segment "checkout" (the visitor is outside the 50% rollout).',
    );
  });

  it("take each flag's own preview choice", async () => {
    const segments = { keen: 'opt-in', outer: inSegment('keen') };
    const features = open({
      config: {
        features: { a: inSegment('outer'), b: inSegment('outer'), c: needs('a') },
        segments,
      },
    });
    expect(features.evaluate({ previews: { b: true } }).toJSON()).toEqual(['b']);
    const { body } = await request(appWith(features).use(previewRouter())).get('/').accept('json');
    expect(body.previews.map(({ name }) => name)).toEqual(['a', 'b']);
  });

  it('answer at once when each uses the next many times', () => {
    const levels = Array.from({ length: 14 }, (_, level) => [
      `s${level}`,
      Array(20).fill(inSegment(`s${level + 1}`)),
    ]);
    const segments = Object.fromEntries([...levels, ['s14', 'admin']]);
    const set = open({ config: { features: { x: inSegment('s0') }, segments } }).evaluate();
    expect(set.explain('x').enabled).toBe(false);
  });

  it('count as a change to the flags that use them', async () => {
    const text = (rule) =>
      `features: { a: { filter: segment, segment: s }, b: on }\nsegments: { s: ${rule} }`;
    const file = tempFile(text('admin'));
    const changed = jest.fn();
    open({ config: file }).on('change', changed);
    writeFileSync(file, text('loggedin'));
    await eventually(() => expect(changed).toHaveBeenCalledWith({ names: ['a'] }));
  });
});

describe('prerequisites', () => {
  it('follow the other flag and its variant', () => {
    const features = withFlags({
      fast: needs('checkout', 'b'),
      any: needs('checkout'),
      checkout: {
        filter: 'loggedin',
        variants: [
          { name: 'a', weight: 50 },
          { name: 'b', weight: 50 },
        ],
      },
    });
    expect(features.evaluate().toJSON()).toEqual([]);
    expect(features.evaluate({ user: { id: 'josé' } }).toJSON()).toEqual([
      'fast',
      'any',
      'checkout',
    ]);
    expect(features.evaluate({ user: { id: 42 } }).explain('fast').reason).toBe(
      'Off because the flag "checkout" has the variant "a", not "b".',
    );
  });

  it('emit no evaluation until they are asked for themselves', () => {
    const heard = [];
    const set = withFlags(chain(2))
      .on('evaluation', ({ name }) => heard.push(name))
      .evaluate();
    set.has('f0');
    expect(heard).toEqual(['f0']);
    set.has('f1');
    expect(heard).toEqual(['f0', 'f1']);
  });

  it('carry a failure through not and segments', () => {
    const config = {
      features: {
        base: 'broken',
        a: { filter: 'not', of: needs('base') },
        b: { filter: 'on', except: inSegment('s') },
      },
      segments: { s: needs('base') },
    };
    const features = open({ config, filters: { broken: () => JSON.parse('{') } });
    expect(features.evaluate().toJSON()).toEqual([]);
    expect(features.problems.map(({ flag }) => flag)).toEqual(['base', 'a', 'b']);
  });

  it.each([
    [needs('lists'), 'private'],
    [inSegment('admins'), 'private'],
    [needs('split', 'a'), 'private'],
    [needs('split'), undefined],
    [{ filter: 'schedule', start: '2020-01-01' }, undefined],
  ])('%j makes a response %s', async (x, expected) => {
    const flags = { x, lists: 'admin', split: { filter: 'on', variants: ['a', 'b'] } };
    const features = open({ config: { features: flags, segments: { admins: 'admin' } } });
    const app = appWith(features, { visitorId: false }).get('/', (req, res) =>
      res.json(req.features.has('x')),
    );
    expect((await request(app).get('/')).headers['cache-control']).toBe(expected);
  });
});

describe('references', () => {
  it('to nothing, and in cycles, are listed with the other mistakes', () => {
    expect(
      problemsOf(`features:
  a: { filter: feature, feature: b }
  b: { filter: on, except: { filter: segment, segment: loop } }
  c: { filter: segment, segment: staf }
  d: { filter: feature, feature: nowhere }
  e: { filter: feature, feature: v, variant: z }
  v: { filter: on, variants: [x, y] }
  w: admn
  fine: { filter: feature, feature: w }
segments:
  staff: admin
  loop: { filter: feature, feature: a }`),
    ).toEqual([
      '3:56 A cycle, loop → a → b → loop, in flag "b". Remove one of these references.',
      '4:34 Unknown segment "staf" in flag "c". Did you mean "staff"?',
      '5:34 Unknown flag "nowhere" in flag "d". Declare it under "features".',
      '6:34 Unknown variant "z" of "v" in flag "e". It has "x" and "y".',
      expect.stringContaining('8:6 Unknown filter "admn"'),
    ]);
  });

  it('are checked in every environment', () => {
    const text = `features: { a: { filter: feature, feature: b }, b: on }
environments: { qa: { b: { filter: feature, feature: a } } }`;
    expect(problemsOf(text)).toEqual([
      expect.stringMatching(/^2:54 A cycle.* of environment "qa"/),
    ]);
    expect(
      fromText(text.replace('feature: a', 'feature: c').replace('b: on', 'b: on, c: on'))
        .evaluate()
        .has('a'),
    ).toBe(true);
  });

  it('may go 32 deep and no further, in either order', () => {
    expect(withFlags(chain(32)).evaluate().has('f0')).toBe(true);
    const reversed = Object.fromEntries(Object.entries(chain(33)).reverse());
    for (const features of [chain(33), reversed, chain(20_000)]) {
      expect(problemsOf({ features })[0]).toMatch(/flag "f0".* limit of 32 deep/);
    }
  });
});
