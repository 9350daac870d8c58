import { featureCombinations, forceFeatures, withFeatures } from 'express-features/testing';
import request from 'supertest';
import { ADMIN, appWith, as } from '../support/apps';
import { withFlags } from '../support/flags';

const flags = {
  lists: { filter: 'disabled', except: 'admin', locked: true },
  checkout: { filter: 'disabled', variants: ['classic', 'one_page'] },
  fast: { filter: 'feature', feature: 'checkout', variant: 'one_page' },
  column: 'added',
  on: 'enabled',
};

describe('withFeatures', () => {
  it('forces answers for requests, whatever the rule, and then lifts them', async () => {
    const features = withFlags(flags);
    const app = appWith(features).get('/', (req, res) => {
      req.features.add('column', () => false);
      res.json([req.features, req.features.variant('checkout')]);
    });
    const answers = { lists: true, checkout: 'one_page', column: true, on: false };
    const { body } = await withFeatures(features, answers, () =>
      request(app).get('/').set(as(ADMIN)),
    );
    expect(body).toEqual([['lists', 'checkout', 'fast', 'column'], 'one_page']);
    expect((await request(app).get('/')).body).toEqual([['on'], null]);
  });

  it('nests, and restores after a throw or a rejection', async () => {
    const features = withFlags(flags);
    const on = () => features.evaluate().toJSON();
    const nested = () => [withFeatures(features, { on: true, column: true }, on), on()];
    expect(withFeatures(features, { lists: true, on: false }, nested)).toEqual([
      ['lists', 'column', 'on'],
      ['lists'],
    ]);
    expect(() => withFeatures(features, { on: false }, () => JSON.parse('{'))).toThrow('JSON');
    await expect(
      withFeatures(features, { on: false }, async () => JSON.parse('{')),
    ).rejects.toThrow('JSON');
    expect(on()).toEqual(['on']);
  });

  it('rejects an unknown flag or variant, and runs nothing', async () => {
    const [features, fn] = [withFlags(flags), jest.fn()];
    await expect(withFeatures(features, { list: true }, async () => fn())).rejects.toThrow(
      'Did you mean "lists"?',
    );
    expect(() => withFeatures(features, { checkout: 'two_page' }, fn)).toThrow(
      '"classic" or "one_page"',
    );
    expect(fn).not.toHaveBeenCalled();
  });
});

describe('featureCombinations', () => {
  it('gives every way on and off, and refuses a repeat', () => {
    expect(featureCombinations(['a', 'b'])).toEqual([
      { a: false, b: false },
      { a: true, b: false },
      { a: false, b: true },
      { a: true, b: true },
    ]);
    expect(() => featureCombinations(['a', 'a'])).toThrow('different names');
  });
});

describe('forceFeatures', () => {
  it('holds until it is lifted, and lifts only its own answers', () => {
    const features = withFlags({ a: 'disabled', b: 'disabled' });
    const liftA = forceFeatures(features, { a: true });
    const liftB = forceFeatures(features, { b: true });
    expect([...features.evaluate()]).toEqual(['a', 'b']);
    liftA();
    liftA();
    expect([...features.evaluate()]).toEqual(['b']);
    liftB();
    expect([...features.evaluate()]).toEqual([]);
  });

  it('names itself when it refuses an answer', () => {
    const force = () => forceFeatures(withFlags({ a: 'disabled' }), { a: 'blue' });
    expect(force).toThrow('forceFeatures: "a" can be true or false');
  });
});
