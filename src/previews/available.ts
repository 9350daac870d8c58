import type { LazyFeatureSet } from '../evaluation/feature-set';
import { requestContextOf } from '../express/request/request-set';
import { titleOf } from '../rules/flag';

/** A flag that this visitor's choice would change, or that they hold a link to. */
export interface Preview {
  name: string;
  title: string;
  description: string | undefined;
  /** The visitor has what choosing "on" gives: by choice, by default or by a link. */
  active: boolean;
  choice: 'on' | 'off' | 'default';
}

export function previewOf(set: LazyFeatureSet, name: string): Preview | undefined {
  const [flag, context] = [set.snapshot.flags.get(name), requestContextOf(set)];
  const link = context?.links?.get(name);
  if (!flag || (!link && (!flag.previewable || context?.choices.failure))) return undefined;
  const whenChosen = set.wouldBeOn(name, true);
  if (!link && whenChosen === set.wouldBeOn(name, false)) return undefined;
  const choice = link ? link.answer !== false : set.choice(name);
  return {
    name,
    title: titleOf(flag.definition),
    description: flag.definition.description,
    active: link ? whenChosen : (choice ?? set.wouldBeOn(name, undefined) === whenChosen),
    choice: choice === undefined ? 'default' : choice ? 'on' : 'off',
  };
}

/** Those of links come first. */
export function availablePreviews(set: LazyFeatureSet): Preview[] {
  const linked = requestContextOf(set)?.links?.keys() ?? [];
  const names = new Set([...linked, ...set.snapshot.previewable.map(({ name }) => name)]);
  return [...names].flatMap((name) => previewOf(set, name) ?? []);
}
