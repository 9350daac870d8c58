import { setImmediate as nextTurn } from 'node:timers/promises';
import { FeatureDisabledError } from 'express-features';
import { codesOf, thrownBy, withFlags } from '../support/flags';

const flags = { on: 'enabled', off: 'disabled', merge: 'admin' };
const admin = { user: { isAdmin: true } };

describe('gate', () => {
  it('passes on this, the arguments and the result, and keeps the name and length', () => {
    function sum(a, b) {
      return this.base + a + b;
    }
    const gated = withFlags(flags).gate('on', sum);
    expect(gated.call({ base: 1 }, 2, 3)).toBe(6);
    expect([gated.name, gated.length]).toEqual(['sum', 2]);
  });

  it('throws, skips or falls back when the flag is off', () => {
    const features = withFlags(flags);
    const fn = jest.fn();
    const error = thrownBy(features.gate('off', fn));
    expect(error).toBeInstanceOf(FeatureDisabledError);
    expect(error).toMatchObject({ code: 'FEATURE_DISABLED', flag: 'off' });
    expect(features.gate('off', fn, { otherwise: 'skip' })()).toBeUndefined();
    expect(features.gate('off', fn, { otherwise: (n) => n + 1 })(1)).toBe(2);
    expect(fn).not.toHaveBeenCalled();
  });

  it('rejects, and does not throw, for an async method that is bound', () => {
    const mailer = { send: async () => {} };
    const send = withFlags(flags).gate('off', mailer.send.bind(mailer));
    return expect(send()).rejects.toBeInstanceOf(FeatureDisabledError);
  });

  it('always gives a promise for an async function', async () => {
    const features = withFlags(flags);
    const fn = async () => 1;
    await expect(features.gate('off', fn)()).rejects.toBeInstanceOf(FeatureDisabledError);
    await expect(features.gate('off', fn, { otherwise: 'skip' })()).resolves.toBeUndefined();
  });

  it('sees the context of its own run, across awaits', async () => {
    const features = withFlags(flags);
    const merge = features.gate('merge', () => 'merged', { otherwise: () => 'no' });
    const later = (context) => features.run(context, () => nextTurn().then(merge));
    expect(await Promise.all([later(admin), later({}), later(admin)])).toEqual([
      'merged',
      'no',
      'merged',
    ]);
    expect(features.problems).toEqual([]);
  });

  it('sees a set that is given to run', () => {
    const features = withFlags(flags);
    expect(
      features.run(
        features.evaluate(admin),
        features.gate('merge', () => 1),
      ),
    ).toBe(1);
  });

  it('answers anonymously with no context, and reports only a flag that depends on one', () => {
    const features = withFlags(flags);
    const call = (name) => features.gate(name, () => true, { otherwise: () => false })();
    expect(['on', 'merge', 'merge'].map(call)).toEqual([true, false, false]);
    expect(codesOf(features)).toEqual(['NO_CONTEXT']);
    expect(features.problems[0].message).toMatch(/"merge".*featureContext\(\)/);
  });
});

describe('keyed', () => {
  it("gates a method by its own name, or by the one it's given", () => {
    const features = withFlags(flags);
    class Authors {
      count = 2;
      @features.keyed() merge() {
        return this.count;
      }
      @features.keyed('off', { otherwise: 'skip' }) static purge() {
        return 'purged';
      }
    }
    expect(features.run(admin, () => new Authors().merge())).toBe(2);
    expect(() => features.run({}, () => new Authors().merge())).toThrow(FeatureDisabledError);
    expect(Authors.purge()).toBeUndefined();
  });

  it('refuses anything but a method', () => {
    const features = withFlags(flags);
    expect(
      () =>
        class {
          @features.keyed() merge = 1;
        },
    ).toThrow('methods only');
  });
});
