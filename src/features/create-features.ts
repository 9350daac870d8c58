import { driverOf } from '../stores/store';
import { aBoolean, anObject, checkArgument, checkOptions } from '../support/arguments';
import { isObject, isText, type Expectation } from '../support/arguments';
import { Engine } from './engine';
import type { Features, FeaturesOptions } from './types';

const aConfig: Expectation = [
  'a path or an object',
  (value) => isText(value) || (isObject(value) && !ArrayBuffer.isView(value)),
];

/**
 * Loads, checks and compiles the flags. Throws a `ConfigError` that lists every mistake.
 * @example const features = createFeatures({ config: 'config/features.yml' });
 */
export function createFeatures(options: FeaturesOptions): Features {
  checkOptions('createFeatures', options, {
    config: aConfig,
    environment: ['a string', (value) => typeof value === 'string'],
    filters: anObject,
    strict: aBoolean,
    watch: aBoolean,
    untilLoaded: ['"off" or "file"', (value) => value === 'off' || value === 'file'],
    store: [
      'what memoryStore(), fileStore(), redisStore() or postgresStore() returns',
      (value) => !!driverOf(value),
    ],
  });
  checkArgument('createFeatures', '"config"', options.config, aConfig);
  return new Engine(options);
}
