import type { CompiledFlag } from '../rules/flag';
import type { LazyFeatureSet } from '../evaluation/feature-set';

/** A flag that this visitor's choice would change. */
export interface Preview {
  name: string;
  title: string;
  description: string | undefined;
  /** The visitor has what choosing "on" gives, by choice or by default. */
  active: boolean;
  choice: 'on' | 'off' | 'default';
}

export function previewOf(
  set: LazyFeatureSet,
  flag: CompiledFlag | undefined,
): Preview | undefined {
  if (!flag?.previewable) return undefined;
  const whenChosen = set.wouldBeOn(flag.name, true);
  if (whenChosen === set.wouldBeOn(flag.name, false)) return undefined;
  const { name, title = name, description } = flag.definition;
  const choice = set.choice(name);
  return {
    name,
    title,
    description,
    active: choice ?? set.wouldBeOn(flag.name, undefined) === whenChosen,
    choice: choice === undefined ? 'default' : choice ? 'on' : 'off',
  };
}

export function availablePreviews(set: LazyFeatureSet): Preview[] {
  return set.snapshot.previewable.flatMap((flag) => previewOf(set, flag) ?? []);
}
