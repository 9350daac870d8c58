import type { ForcedAnswers } from '../evaluation/additions';
import { misfitsAmong, TEST_COOKIE, testTokenFor } from '../express/cookies/test-cookie';
import { engineOf } from '../features/engine';
import type { FeatureName } from '../evaluation/types';
import type { Features } from '../features/types';
import { isAsyncFunction, isPromise } from '../rules/callbacks';
import {
  aFunction,
  anObject,
  checkArgument,
  invalidArgument,
  isObject,
} from '../support/arguments';
import { isText, someText } from '../support/arguments';
import { withForced } from './forced';

const MOST_FLAGS_TO_COMBINE = 12;
/** Browsers silently drop a cookie over 4,096 bytes. */
const LONGEST_COOKIE = 4000;

/** For each flag, on or off, or the name of the variant to give. */
export type ForcedFeatures = Partial<Record<FeatureName, boolean | string>>;

/**
 * Forces answers until `fn` ends, for every request that starts meanwhile.
 * @example await withFeatures(features, { lists: true }, () => request(app).get('/').expect(/Lists/));
 */
export function withFeatures<Result>(
  features: Features,
  answers: ForcedFeatures,
  fn: () => PromiseLike<Result>,
): Promise<Result>;
export function withFeatures<Result>(
  features: Features,
  answers: ForcedFeatures,
  fn: () => Result,
): Result;
export function withFeatures(
  features: Features,
  answers: ForcedFeatures,
  fn: () => unknown,
): unknown {
  // A caller that passes an async function expects every failure as a rejection.
  if (isAsyncFunction(fn)) return new Promise((resolve) => resolve(run(features, answers, fn)));
  return run(features, answers, fn);
}

/**
 * Forces answers until the function that it returns is called.
 * @example beforeAll(() => { lift = forceFeatures(features, { lists: true }); }); afterAll(() => lift());
 */
export function forceFeatures(features: Features, answers: ForcedFeatures): () => void {
  return force('forceFeatures', features, answers);
}

/**
 * A cookie that forces answers for one browser, in an app whose middleware has this `testSecret`.
 * @example await context.addCookies([{ ...testCookie(testSecret, { lists: true }), url }]);
 */
export function testCookie(
  testSecret: string,
  answers: ForcedFeatures,
): { name: string; value: string } {
  checkArgument('testCookie', 'the secret', testSecret, someText);
  checkArgument('testCookie', 'the answers', answers, [
    "an object with true, false or a variant's name for each flag",
    (given) =>
      isObject(given) && Object.values(given).every((it) => typeof it === 'boolean' || isText(it)),
  ]);
  const value = testTokenFor(answers, testSecret);
  if (value.length <= LONGEST_COOKIE) return { name: TEST_COOKIE, value };
  throw invalidArgument('testCookie', 'these answers do not fit in a cookie. Force fewer flags.');
}

function run(features: Features, answers: ForcedFeatures, fn: () => unknown): unknown {
  checkArgument('withFeatures', 'the third argument', fn, aFunction);
  const restore = force('withFeatures', features, answers);
  let result: unknown;
  try {
    result = fn();
    return isPromise(result) ? Promise.resolve(result).finally(restore) : result;
  } finally {
    if (!isPromise(result)) restore();
  }
}

function force(caller: string, features: Features, answers: ForcedFeatures): () => void {
  const engine = engineOf(caller, features);
  checkArgument(caller, 'the answers', answers, anObject);
  const forced = new Map(Object.entries(answers)) as ForcedAnswers;
  const [misfit] = misfitsAmong(caller, forced, engine.flags);
  if (misfit) throw misfit;
  return engine.patch((definitions) => withForced(definitions, forced));
}

/**
 * Every way that these flags can be on and off.
 * @example describe.each(featureCombinations(['lists', 'search']))('with %j', (answers) => { … });
 */
export function featureCombinations<Name extends FeatureName>(
  names: readonly Name[],
): Record<Name, boolean>[] {
  checkArgument('featureCombinations', 'the names', names, [
    `a list of up to ${MOST_FLAGS_TO_COMBINE} different names`,
    (value) =>
      Array.isArray(value) &&
      value.every(isText) &&
      new Set(value).size === value.length &&
      value.length <= MOST_FLAGS_TO_COMBINE,
  ]);
  return Array.from({ length: 2 ** names.length }, (_, bits) =>
    Object.fromEntries(names.map((name, index) => [name, ((bits >> index) & 1) === 1])),
  ) as Record<Name, boolean>[];
}
