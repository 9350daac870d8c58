import { memoryStore } from 'express-features';
import { open } from '../support/flags';

const share = (by, percentage = 100) => ({ filter: 'percentage', percentage, ...(by && { by }) });
const VARIANTS = { variants: ['a', 'b', 'c'] };
const segments = { half: share('visitor') };
const withX = (entry) =>
  open({ config: { features: { x: { ...entry, ...VARIANTS } }, segments }, store: memoryStore() });

const variantsIn = (features, { isSignedIn = true } = {}) =>
  Array.from({ length: 60 }, (_, id) =>
    features
      .evaluate({ user: isSignedIn && { id }, visitorId: `v${id}`, attributes: { team: `t${id}` } })
      .variant('x'),
  );
const variantsBy = (id) => variantsIn(withX({ filter: 'enabled', variantsBy: id }));

it.each([
  ['visitor', share('visitor')],
  ['visitor', { filter: 'segment', segment: 'half' }],
  ['visitor', { filter: 'any', of: ['admin', share('Visitor', 5), share('visitor')] }],
  ['team', share('team')],
  ['user', { filter: 'any', of: [share('team'), share('visitor')] }],
  ['user', { ...share('visitor'), variantsBy: 'default' }],
])('variants go by %s for %j', (id, entry) => {
  expect(variantsIn(withX(entry))).toEqual(variantsBy(id));
});

it('keeps a variant through signing in, where the rule goes by visitor', () => {
  const features = withX(share('visitor'));
  expect(variantsIn(features)).toEqual(variantsIn(features, { isSignedIn: false }));
  expect(variantsIn(features)).not.toEqual(variantsBy('user'));
});

it.each([
  [share('visitor'), ['enabled']],
  [share('visitor'), ['disabled', { except: 'admin' }, 'enabled']],
  [share(), [share('visitor')]],
  [share(), ['disabled', share('team')]],
])('moves nobody when %j is changed to %j', async (entry, changes) => {
  const features = withX(entry);
  const before = variantsIn(features);
  for (const rule of changes) await features.set('x', rule);
  expect(variantsIn(features)).toEqual(before);
});

it("follows a launch's own id, since nobody had a variant before", async () => {
  const features = withX({ filter: 'disabled' });
  expect((await features.set('x', share('visitor'))).after).toEqual(share('visitor'));
  expect(variantsIn(features)).toEqual(variantsBy('visitor'));
});
