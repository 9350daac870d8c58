import { createFeatures } from 'express-features';
import { codesOf, withFlags } from '../support/flags';

const fail = () => {
  throw new Error('boom');
};

describe('the evaluation event', () => {
  it('comes once for each flag and set, until the listener is removed', () => {
    const features = withFlags({ a: { filter: 'on', variants: ['v'] }, b: 'admin', c: 'on' });
    const heard = [];
    const listener = ({ name, enabled, variant, context }) =>
      heard.push([name, enabled, variant, context.user.id]);
    features.on('evaluation', listener);

    const set = features.evaluate({ user: { id: 1 } });
    set.explain('a');
    expect(heard).toEqual([]);
    for (const name of ['a', 'a', 'b', 'unknown']) set.has(name);
    set.variant('a');
    features.evaluate({ user: { id: 2 } }).value('b', 0);
    features.off('evaluation', listener);
    set.has('c');
    expect(heard).toEqual([
      ['a', true, 'v', 1],
      ['b', false, undefined, 1],
      ['b', false, undefined, 2],
    ]);
  });

  it('survives listeners that throw or reject', async () => {
    const features = withFlags({ a: 'on' });
    const last = jest.fn();
    features.on('evaluation', fail).on('evaluation', async () => fail());
    features.on('evaluation', last);
    expect(features.evaluate().has('a')).toBe(true);
    await null;
    expect(last).toHaveBeenCalledTimes(1);
    expect(codesOf(features)).toEqual(['CALLBACK_FAILED', 'CALLBACK_FAILED']);
  });
});

describe('the problem event', () => {
  const failing = () => createFeatures({ config: { features: { x: 'fail' } }, filters: { fail } });
  let warn;
  beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));

  it('goes to standard error, once for each cause, when nobody listens', () => {
    const features = failing();
    for (const name of ['x', 'x', 'y', 'y']) features.evaluate().has(name);
    expect(warn.mock.calls.flat()).toEqual([
      'express-features [CALLBACK_FAILED] The flag "x" is off because the filter "fail" threw: boom',
      expect.stringContaining('[UNKNOWN_FEATURE]'),
    ]);
  });

  it('tells a listener of each failure, and prints nothing', () => {
    const listener = jest.fn();
    const features = failing().on('problem', listener);
    features.evaluate().has('x');
    features.evaluate().has('x');
    expect(listener).toHaveBeenCalledTimes(2);
    expect(warn).not.toHaveBeenCalled();
  });

  it('survives a listener that reads the failing flag, or throws', () => {
    const features = failing();
    features.on('problem', () => features.evaluate().has('x')).on('problem', fail);
    expect(features.evaluate().has('x')).toBe(false);
    expect(warn).toHaveBeenCalledTimes(2);
  });

  it('stops at 1,000 unknown names, which visitors could supply without end', () => {
    const features = withFlags({});
    for (let index = 0; index < 1500; index++) features.evaluate().has(`name${index}`);
    expect(features.problems).toHaveLength(1000);
  });
});
