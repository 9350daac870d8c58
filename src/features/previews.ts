import type { CompiledFlag } from '../rules/flag';
import type { Evaluation } from './evaluation';

/** A flag that this visitor's choice would change. */
export interface Offer {
  name: string;
  title: string;
  description: string | undefined;
  /** The visitor has what choosing "on" gives, by choice or by default. */
  active: boolean;
  choice: 'on' | 'off' | 'default';
}

export function offerOf(evaluation: Evaluation, flag: CompiledFlag | undefined): Offer | undefined {
  if (!flag?.previewable) return undefined;
  const whenChosen = evaluation.wouldBeOn(flag, true);
  if (whenChosen === evaluation.wouldBeOn(flag, false)) return undefined;
  const { name, title = name, description } = flag.definition;
  const choice = evaluation.choice(name);
  return {
    name,
    title,
    description,
    active: choice ?? evaluation.wouldBeOn(flag, undefined) === whenChosen,
    choice: choice === undefined ? 'default' : choice ? 'on' : 'off',
  };
}

export function offers(evaluation: Evaluation): Offer[] {
  return evaluation.snapshot.previewable.flatMap((flag) => offerOf(evaluation, flag) ?? []);
}
