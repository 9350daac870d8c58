import 'reflect-metadata';
import { FeatureDisabledError } from 'express-features';
import { withFlags } from '../support/flags';

/** As NestJS's `UseGuards` does it. */
const useGuard = (_target, _key, descriptor) =>
  Reflect.defineMetadata('__guards__', ['signedIn'], descriptor.value);
const guardsOf = (method) => Reflect.getMetadata('__guards__', method);

describe("a method's reflect-metadata", () => {
  it('is kept by keyed and gate, under experimentalDecorators', () => {
    const features = withFlags({ merge: 'disabled' });
    const method = async () => {};
    const decorators = [features.keyed(), useGuard];
    const { value } = Reflect.decorate(decorators, {}, 'merge', { value: method });
    expect(value).not.toBe(method);
    expect(guardsOf(value)).toEqual(['signedIn']);
    expect(guardsOf(features.gate('merge', method))).toEqual(['signedIn']);
  });

  it('is kept by keyed as a standard decorator', () => {
    const features = withFlags({ merge: 'disabled' });
    const guarded = (value) => useGuard({}, 'merge', { value });
    class Authors {
      @features.keyed() @guarded merge() {}
    }
    expect(guardsOf(Authors.prototype.merge)).toEqual(['signedIn']);
  });
});

it("keyed gates a method when its result is ignored, as by NestJS's applyDecorators", () => {
  const descriptor = { value: () => {} };
  withFlags({ merge: 'disabled' }).keyed()({}, 'merge', descriptor);
  expect(descriptor.value).toThrow(FeatureDisabledError);
});
