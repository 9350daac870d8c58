import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../flags';

export const FLAGS = { lists: 'enabled', search: 'enabled', beta: 'enabled' };
export const COMMENT_PREFIX = 'attempt-';

const MOST_ATTEMPTS = 50_000;

/** Each rule has a variant of its own, so a worker's answer shows which change it has in force. */
const ruleNamed = (name) => ({ filter: 'enabled', variants: [{ name }] });
export const variantOf = (rule) => rule?.variants[0].name;

/**
 * Sets, resets and reverts flags through any number of workers. Each of `attempts` has a unique
 * `comment`, the `name` and `after` that it asked for, and the `change` or `error` that it got.
 */
export function createWorkload() {
  const attempts = [];
  const acknowledged = [];
  const loops = [];
  let isRunning = true;

  function choose(worker, random, comment) {
    const action = random.pick(['set', 'set', 'reset', 'revert']);
    const name = random.pick(Object.keys(FLAGS));
    if (action === 'reset') {
      return { name, after: null, send: () => worker.reset(name, { comment }) };
    }
    if (action === 'revert' && acknowledged.length > 0) {
      const { id, name, before } = random.pick(acknowledged);
      return { name, after: before, send: () => worker.revert(id, { comment }) };
    }
    const after = ruleNamed(comment);
    return { name, after, send: () => worker.set(name, after, { comment }) };
  }

  async function keepChanging(worker, random) {
    while (isRunning && attempts.length < MOST_ATTEMPTS) {
      const comment = `${COMMENT_PREFIX}${attempts.length}`;
      const { send, ...asked } = choose(worker, random, comment);
      const attempt = { comment, ...asked };
      attempts.push(attempt);
      try {
        attempt.change = await send();
        acknowledged.push(attempt.change);
      } catch (error) {
        attempt.error = error;
      }
      await sleep(attempt.error ? 50 : random.between(0, 15));
    }
  }

  return {
    attempts,
    acknowledged,
    add: (worker, random) => loops.push(keepChanging(worker, random)),
    /** Waits until `count` more changes have been acknowledged. */
    progress(count) {
      const goal = acknowledged.length + count;
      return eventually(() => {
        if (acknowledged.length < goal) throw new Error('Too few changes were acknowledged.');
      });
    },
    stop() {
      isRunning = false;
      return Promise.all(loops);
    },
  };
}
