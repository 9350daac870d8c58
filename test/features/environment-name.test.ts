import { open } from '../support/flags';

const NAMES = ['option', 'staging', 'development', 'production'];
const config = {
  features: Object.fromEntries(NAMES.map((name) => [name, 'disabled'])),
  environments: Object.fromEntries(NAMES.map((name) => [name, { [name]: 'enabled' }])),
};

describe('the environment', () => {
  it.each([
    ['option', 'option', 'staging', 'development'],
    ['staging', undefined, 'staging', 'development'],
    ['staging', '', ' staging\n', 'development'],
    ['staging', ' ', 'staging', undefined],
    ['development', undefined, undefined, 'development'],
    ['development', undefined, '', 'development'],
    ['development', '', ' ', 'development'],
    ['production', ' ', ' ', ' '],
    ['production', undefined, undefined, undefined],
  ])(
    'is %p for the option %p, FEATURES_ENV=%p and NODE_ENV=%p',
    (expected, environment, FEATURES_ENV, NODE_ENV) => {
      jest.replaceProperty(process, 'env', { ...process.env, FEATURES_ENV, NODE_ENV });
      expect(open({ config, environment }).evaluate().toJSON()).toEqual([expected]);
    },
  );

  it('must be a string', () => {
    expect(() => open({ config, environment: 1 })).toThrow('"environment" must be a string');
  });
});
