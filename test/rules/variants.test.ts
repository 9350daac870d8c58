import { withFlags } from '../support/flags';

/** A hundred variants of weight 1, so that the one picked names the point. */
const hundred = Array.from({ length: 100 }, (_, index) => `${index + 1}`);

describe('variants', () => {
  it.each([
    ['gr1', '123', '96'],
    ['checkout', 42, '29'],
    ['checkout', 'josé', '93'],
    ['checkout', '用户', '17'],
  ])('put %s:%s at point %s', (name, id, point) => {
    const features = withFlags({
      [name]: { filter: 'enabled', variants: hundred },
      seeded: { filter: 'enabled', variants: hundred, variantsSeed: name },
      byTeam: { filter: 'enabled', variants: hundred, variantsSeed: name, variantsBy: 'team.id' },
    });
    expect(features.evaluate({ user: { id }, visitorId: 'other' }).variant(name)).toBe(point);
    expect(features.evaluate({ visitorId: String(id) }).variant('seeded')).toBe(point);
    expect(features.evaluate({ user: { id: 1, team: { id } } }).variant('byTeam')).toBe(point);
  });

  it('go to the first whose running weight reaches the point', () => {
    const pick = (weight) => {
      const variants = [
        { name: 'a', weight },
        { name: 'b', weight: 100 - weight },
      ];
      const features = withFlags({ checkout: { filter: 'on', variants } });
      return features.evaluate({ user: { id: 42 } }).variant('checkout');
    };
    expect([pick(28), pick(29)]).toEqual(['b', 'a']);
  });

  it('give the first that has any weight to a visitor with no id', () => {
    const variants = ['a', 'b', 'c'].map((name, weight) => ({ name, weight }));
    expect(
      withFlags({ x: { filter: 'on', variants } })
        .evaluate()
        .variant('x'),
    ).toBe('b');
  });

  it('give their value, or the fallback', () => {
    const variants = [{ name: 'a', value: { steps: 1 } }];
    const set = withFlags({
      on: { filter: 'on', variants },
      off: { filter: 'off', variants },
      zero: { filter: 'on', variants: [{ name: 'a', value: 0 }] },
      bare: { filter: 'on', variants: ['a'] },
      plain: 'on',
    }).evaluate();
    const names = ['on', 'off', 'zero', 'bare', 'plain'];
    expect(names.map((name) => set.value(name, 9))).toEqual([{ steps: 1 }, 9, 0, 9, 9]);
    expect(names.map((name) => set.variant(name))).toEqual(['a', undefined, 'a', 'a', undefined]);
    expect(() => (set.value('on').steps = 2)).toThrow(/read only/);
  });
});
