// Turns off the flags that a likely mistake reaches, in the environment that is in force.
import type { Rule } from '../../rules/filter';
import type { Definitions } from '../../rules/flag';
import { markMistake, mistakeIn } from '../../rules/mistakes';
import type { FilterRegistry } from '../../rules/registry';
import type { ConfigProblem } from '../../support/errors';
import { groupBy } from '../../support/group-by';
import { joinWords, quote } from '../../support/words';
import type { Stray } from '../advice/stray-keys';
import { applyPatch } from './read-flag';

/** The references must have been checked, since this follows them. */
export function applyMistakes(
  { flags, segments }: Definitions,
  strays: readonly Stray[],
  filters: FilterRegistry,
): Definitions {
  const strayEntries = new Map<string, string>();
  for (const { message, flags: meant = [], segment, isElsewhere } of strays) {
    if (segment) markMistake(segments.get(segment.key)!, message);
    if (!isElsewhere) for (const { key } of meant) strayEntries.set(key, message);
  }

  const followed = new Set<Rule>();
  function markUsesOfSegments(rule: Rule | undefined): void {
    if (!rule || followed.has(rule)) return;
    followed.add(rule);
    for (const part of filters.flatten(rule)) {
      const target = filters.of(part).refersTo?.(part);
      const segment = target?.kind === 'segment' ? segments.get(target.name) : undefined;
      markUsesOfSegments(segment);
      const message = mistakeIn(segment);
      if (message) markMistake(part, message);
    }
  }
  // An override may use a segment that no flag in the file does.
  segments.forEach(markUsesOfSegments);

  const applied = new Map(flags);
  for (const [name, flag] of flags) {
    [flag.rule, flag.except].forEach(markUsesOfSegments);
    const strayEntry = strayEntries.get(name);
    applied.set(name, applyPatch(strayEntry ? { ...flag, strayEntry } : flag, {}, flag.source));
  }
  return { flags: applied, segments };
}

/** For the log, where each mistake also names the flags that it has turned off. */
export function withEffects(mistakes: ConfigProblem[], { flags }: Definitions): ConfigProblem[] {
  const broken = [...flags.values()].filter((flag) => flag.broken);
  const byMessage = groupBy(
    broken,
    ({ strayEntry, rule, except }) => strayEntry ?? mistakeIn(rule) ?? mistakeIn(except),
  );
  return mistakes.map((mistake) => {
    const names = byMessage.get(mistake.message)?.map(({ name }) => quote(name));
    if (!names) return mistake;
    const effect = `${joinWords(names, 'and', 10)} ${names.length === 1 ? 'is' : 'are'} off`;
    return { ...mistake, message: `${mistake.message} Until then, ${effect}.` };
  });
}
