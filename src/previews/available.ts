import type { LazyFeatureSet } from '../evaluation/feature-set';
import { requestContextOf } from '../express/request/request-set';

/** A flag that this visitor's choice would change. */
export interface Preview {
  name: string;
  title: string;
  description: string | undefined;
  /** The visitor has what choosing "on" gives, by choice or by default. */
  active: boolean;
  choice: 'on' | 'off' | 'default';
}

export function previewOf(set: LazyFeatureSet, name: string): Preview | undefined {
  const flag = set.snapshot.flags.get(name);
  if (!flag?.previewable || requestContextOf(set)?.choices.failure) return undefined;
  const whenChosen = set.wouldBeOn(name, true);
  if (whenChosen === set.wouldBeOn(name, false)) return undefined;
  const { title = name, description } = flag.definition;
  const choice = set.choice(name);
  return {
    name,
    title,
    description,
    active: choice ?? set.wouldBeOn(name, undefined) === whenChosen,
    choice: choice === undefined ? 'default' : choice ? 'on' : 'off',
  };
}

export function availablePreviews(set: LazyFeatureSet): Preview[] {
  return set.snapshot.previewable.flatMap(({ name }) => previewOf(set, name) ?? []);
}
