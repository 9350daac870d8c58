import { KILLED } from './workers';

const show = JSON.stringify;
/** By their text, since Jest gives a message from another process other prototypes. */
const isSame = (one, other) => show(one) === show(other);

function* brokenPromises({ comment, name, after, change, error }, stored) {
  if (stored.length > 1) yield `${comment} is in the history ${stored.length} times`;
  const [entry] = stored;
  if (change && !isSame(change, entry)) {
    yield `${show(change)} was acknowledged, but the history has ${show(entry)}`;
  }
  if (entry && !isSame([entry.name, entry.after], [name, after])) {
    yield `${comment} asked for ${show([name, after])}, but the history has ${show(entry)}`;
  }
  if (entry && error?.message.includes('was not stored')) {
    yield `${comment} is in the history, but was told: ${error.message}`;
  }
  if (error && ![KILLED, 'STORE_UNAVAILABLE'].includes(error.code)) {
    yield `${comment} failed with ${error.code}: ${error.message}`;
  }
}

function* brokenLinks(history) {
  const latest = new Map();
  for (const change of history.toReversed()) {
    const last = latest.get(change.name) ?? { revision: 0, after: null };
    if (change.revision !== last.revision + 1 || !isSame(change.before, last.after)) {
      yield `${show(change)} does not follow from ${show(last)}`;
    }
    latest.set(change.name, change);
  }
}

/** A sentence for each way in which `history` is not a true record of `attempts`. */
export function violationsIn(history, attempts) {
  const stored = new Map(attempts.map(({ comment }) => [comment, []]));
  for (const change of history) stored.get(change.comment)?.push(change);
  const strays = history.filter(({ comment }) => !stored.has(comment));
  return [
    ...attempts.flatMap((attempt) => [...brokenPromises(attempt, stored.get(attempt.comment))]),
    ...strays.map((change) => `Nobody asked for ${show(change)}`),
    ...brokenLinks(history),
  ];
}
