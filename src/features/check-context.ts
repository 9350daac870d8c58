import { types } from 'node:util';
import type { ReadObserver } from '../evaluation/feature-set';
import type { Context } from '../rules/context/types';
import { checkArgument, invalidArgument, isObject } from '../support/arguments';
import { isPromise, MisplacedRead } from '../rules/callbacks';
import { joinWords, quote } from '../support/words';

const CONTEXT_KEYS = ['user', 'attributes', 'visitorId', 'query', 'ip', 'now', 'previews'];

/** For what an app gives to `evaluate`. */
export function checkContext(context: Context): void {
  if (!isObject(context) || context.now !== undefined) checkTypes(context);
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

function checkTypes(context: Context): void {
  checkArgument('evaluate', 'the context', context, ['an object, such as { user }', isObject]);
  checkArgument('evaluate', '"now"', context.now, [
    'a valid Date',
    (now) => types.isDate(now) && !Number.isNaN(now.getTime()),
  ]);
}

/** For a set whose caller could not tell who is asking. `fix` says how it could. */
export function nobodyKnown(fix: string): ReadObserver {
  const cause = 'it depends on who is asking, and nobody is known';
  return { personalRead: () => new MisplacedRead('NO_CONTEXT', `${cause}. ${fix}`) };
}
