import { runInThisContext } from 'node:vm';

/**
 * Gives a callback that does `work` for as long as something else holds it. Jest runs each test file
 * in a context of its own, and any function that is made there holds that whole context, app
 * included. So the callback is made in Node's main context.
 */
export const weakly = runInThisContext(
  '(work) => ((reference) => (given) => void reference.deref()?.(given))(new WeakRef(work))',
) as <Given = void>(work: (given: Given) => unknown) => (given: Given) => void;
