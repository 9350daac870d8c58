// Carries an edit of an audience over to what someone else has made of that audience meanwhile.
import { isDeepStrictEqual } from 'node:util';
import type { Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { kindOf } from '../describe/differences';
import { isTextList } from '../../rules/words/audience-words';

/** Where both have changed one value, `mine` wins. Lists take the additions and removals of both. */
function mergeRule(base: Rule, mine: Rule, theirs: Rule): Rule {
  const merged: Record<string, unknown> = { ...theirs };
  for (const key of new Set([...Object.keys(base), ...Object.keys(mine)])) {
    const [old, now, other] = [base[key], mine[key], theirs[key]];
    if (isDeepStrictEqual(old, now)) continue;
    if (isTextList(old) && isTextList(now) && isTextList(other)) {
      const [before, after] = [new Set(old), new Set(now)];
      const kept = other.filter((item) => after.has(item) || !before.has(item));
      merged[key] = [...new Set([...kept, ...now.filter((item) => !before.has(item))])];
    } else if (now === undefined) delete merged[key];
    else merged[key] = now;
  }
  return merged as Rule;
}

export function mergeAudience(base: Audience, mine: Audience, theirs: Audience): Audience {
  const like = (audience: Audience, rule: Rule): Rule | undefined =>
    audience.find((each) => isDeepStrictEqual(each, rule)) ??
    audience.find((each) => kindOf(each) === kindOf(rule));
  const kept = theirs.flatMap((rule) => {
    const [old, now] = [like(base, rule), like(mine, rule)];
    if (!old) return [now ?? rule];
    return now ? [mergeRule(old, now, rule)] : [];
  });
  const added = mine.filter(
    (rule) => !like(theirs, rule) && !isDeepStrictEqual(like(base, rule), rule),
  );
  return [...kept, ...added];
}
