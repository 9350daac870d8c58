import { explain, type Evaluation } from '../rules/filter';
import { wasAdded } from '../rules/filters/added';
import type { CompiledFlag } from '../rules/flag';
import { quote } from '../support/words';
import { Outcome } from './answers';

/** The sentence for an answer that has been given. `flag` is absent for an unknown name. */
export function reasonFor(
  evaluation: Evaluation,
  flag: CompiledFlag | undefined,
  outcome: Outcome,
  variant: string | undefined,
  failure: Error | undefined,
): string {
  const isOn = outcome === Outcome.On;
  const detail = variant === undefined ? '' : `, with the variant ${quote(variant)},`;
  const clause =
    flag && outcome !== Outcome.InDoubt
      ? decidingClause(evaluation, flag, isOn)
      : (failure?.message ?? 'there is no such flag');
  return `${isOn ? 'On' : 'Off'}${detail} because ${clause.replace(/\.$/, '')}.`;
}

function decidingClause(
  evaluation: Evaluation,
  { name, rule, except }: CompiledFlag,
  isOn: boolean,
): string {
  const changed = 'of how the context stood when the flag was first read';
  // The tests run again here, on objects that the app may have altered since.
  try {
    if (!rule.test(evaluation, name)) return isOn ? changed : rule.reason(false, evaluation, name);
    if (isOn) return rule.reason(true, evaluation, name);
    if (except?.test(evaluation, name)) {
      return `an exception applies: ${explain(except, evaluation, name)}`;
    }
    return evaluation.added(name) === false ? wasAdded.reason(false, evaluation, name) : changed;
  } catch {
    return changed;
  }
}
