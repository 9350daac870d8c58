import { types } from 'node:util';
import type { Events } from '../evaluation/events';
import type { ReadObserver } from '../evaluation/feature-set';
import type { Context } from '../rules/context/types';
import { checkArgument, invalidArgument, isObject } from '../support/arguments';
import { isPromise } from '../rules/callbacks';
import { joinWords, quote } from '../support/words';

const CONTEXT_KEYS = ['user', 'attributes', 'visitorId', 'query', 'ip', 'now', 'previews'];

/** For what an app gives to `evaluate`. */
export function checkContext(context: Context, events: Events): void {
  if (!isObject(context) || context.now !== undefined) checkTypes(context);
  if ('user' in context) return;
  if (isPromise(context)) throw invalidArgument('evaluate', 'the context is a promise. Await it.');
  // A user passed in place of `{ user }` would otherwise be taken for an anonymous visitor.
  const stray = Object.keys(context).find((key) => !CONTEXT_KEYS.includes(key));
  if (stray === undefined) return;
  events.reportOnce('INVALID_ARGUMENT', undefined, () => {
    const fix = `Pass a user as { user }. The keys are ${joinWords(CONTEXT_KEYS, 'and')}.`;
    return `A context has the unknown key ${quote(stray)} and no user, so it is anonymous. ${fix}`;
  });
}

function checkTypes(context: Context): void {
  checkArgument('evaluate', 'the context', context, ['an object, such as { user }', isObject]);
  checkArgument('evaluate', '"now"', context.now, [
    'a valid Date',
    (now) => types.isDate(now) && !Number.isNaN(now.getTime()),
  ]);
}

/** For a set whose caller could not tell who is asking. `fix` says how it could. */
export function nobodyKnown(events: Events, fix: string): ReadObserver {
  return {
    personalRead: (name) =>
      events.reportOnce('NO_CONTEXT', name, () => {
        const cause = `The flag ${quote(name)} depends on who is asking, and nobody is known`;
        return `${cause}, so it answered as for an anonymous visitor. ${fix}`;
      }),
  };
}
