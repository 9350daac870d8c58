import { types } from 'node:util';
import type { Context } from '../rules/context/types';
import { checkArgument, invalidArgument, isObject, type Expectation } from '../support/arguments';
import { isPromise } from '../rules/callbacks';
import { joinWords, quote } from '../support/words';

const CONTEXT_KEYS = ['user', 'attributes', 'visitorId', 'query', 'ip', 'now', 'previews'];
const aContext: Expectation = ['an object, such as { user }', isObject];
const aDate: Expectation = ['a valid Date', (now) => types.isDate(now) && !isNaN(now.getTime())];

/** For what an app gives to `evaluate`. */
export function checkContext(context: Context): void {
  if (!isObject(context)) checkArgument('evaluate', 'the context', context, aContext);
  if (context.now !== undefined) checkArgument('evaluate', '"now"', context.now, aDate);
  if ('user' in context) return;
  if (isPromise(context)) throw invalidArgument('evaluate', 'the context is a promise. Await it.');
  // A user passed in place of `{ user }` would otherwise be taken for an anonymous visitor.
  const stray = Object.keys(context).find((key) => !CONTEXT_KEYS.includes(key));
  if (stray === undefined) return;
  const fix = `Pass a user as { user }. The keys are ${joinWords(CONTEXT_KEYS, 'and')}.`;
  throw invalidArgument(
    'evaluate',
    `the context has the unknown key ${quote(stray)}, and no user. ${fix}`,
  );
}
