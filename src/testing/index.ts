import { engineOf } from '../features/engine';
import type { FeatureName } from '../evaluation/types';
import type { Features } from '../features/types';
import { isAsyncFunction, isPromise } from '../rules/callbacks';
import { unknownFlag } from '../rules/flag';
import { aFunction, anObject, checkArgument, invalidArgument, isText } from '../support/arguments';
import { joinWords, quote } from '../support/words';
import { withForced, type Forced } from './forced';

const MOST_FLAGS_TO_COMBINE = 12;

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
  const { flags } = engine.snapshot.definitions;
  for (const [name, answer] of Object.entries(answers)) {
    if (!flags.has(name)) throw unknownFlag(name, flags);
    const variants = flags.get(name)!.variants?.map((variant) => variant.name) ?? [];
    if (typeof answer === 'boolean' || variants.includes(answer!)) continue;
    const allowed = joinWords(['true', 'false', ...variants.map(quote)], 'or');
    throw invalidArgument(
      caller,
      `${quote(name)} can be ${allowed}, not ${quote(String(answer))}.`,
    );
  }
  const forced = new Map(Object.entries(answers)) as Forced;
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
