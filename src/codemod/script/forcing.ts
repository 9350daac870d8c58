// Takes a flag out of the tests that force it.
import type { Retirement } from '../types';
import { entriesOf, follow, namesIn } from './follow';
import { ourFunction } from './origin';
import { removing, type Outcome } from './rewrite';
import { argsOf, bare, child, isPure, isWithin, keyOf, type Path } from './tree';
import { unwrappingCall } from './unwrap';

export const FORCES = /^(with|force)Features$/;
export const OTHER_SIDE =
  'This test forces the side that goes. Delete the test, or only this answer if the test is about something else.';

/** The properties of an object of answers, and of those that it spreads. */
export function answersIn(object: Path, depth = 0): Path[] {
  return (depth > 5 ? [] : entriesOf(follow(object))).flatMap((each) =>
    each.type === 'SpreadElement' ? answersIn(child(each, 'argument'), depth + 1) : each,
  );
}

/** The name of a property, even if a constant holds it. */
const nameOf = (property: Path): string | undefined =>
  keyOf(property) ?? namesIn(child(property, 'key'))[0];

/** For a call of `withFeatures` or `forceFeatures`. */
export function retireForced(call: Path, flag: Retirement): Outcome {
  const [features, given, fn] = argsOf(call) as [Path, Path, Path?];
  const method = ourFunction(call) ?? '';
  if (!FORCES.test(method)) return 'its function is not known to come from express-features';
  const answer = answersIn(given).findLast((each) => nameOf(each) === flag.name);
  if (answer?.type !== 'ObjectProperty') return undefined;
  const { node } = follow(child(answer, 'value'));
  if (node.type !== 'BooleanLiteral' && node.type !== 'StringLiteral')
    return 'its answer is not written out here';
  if (node.type === 'StringLiteral' && flag.variant === undefined) return 'it forces a variant';
  if (node.value !== flag.on && node.value !== flag.variant?.name) return OTHER_SIDE;
  if (!isWithin(answer, given)) return 'its answers are kept elsewhere, and may be shared';

  const isOnlyAnswer = answer.parentPath === bare(given) && entriesOf(bare(given)).length === 1;
  if (!isOnlyAnswer) return removing(answer);
  const emptied = removing(answer, 'This now forces nothing, and can be removed.');
  const gone = method === 'withFeatures' && fn && isPure(features) && unwrappingCall(call, fn);
  return gone ? { ...gone, otherwise: emptied } : emptied;
}
