import { explain, type Condition } from '../rules/filter';
import { wasAdded } from '../rules/filters/added';
import type { CompiledFlag } from '../rules/flag';
import type { Variant } from '../rules/variants';
import { quote } from '../support/words';
import type { Evaluation } from './evaluation';
import { Outcome } from './outcomes';

const HOLDS_LINK: Condition = {
  test: () => true,
  reason: () => 'the visitor holds a preview link',
};

/** The sentence for an answer that has been given. `flag` is absent for an undeclared name. */
export function reasonFor(
  evaluation: Evaluation,
  name: string,
  flag: CompiledFlag | undefined,
  outcome: Outcome,
  variant: Variant | undefined,
): string {
  const state = outcome === Outcome.On ? 'On' : 'Off';
  const detail = variant ? `, with the variant ${quote(variant.name)},` : '';
  const clause =
    outcome === Outcome.InDoubt
      ? (evaluation.failure(name)?.message ?? 'there is no such flag')
      : decidingClause(evaluation, name, flag, outcome === Outcome.On);
  return `${state}${detail} because ${clause.replace(/\.$/, '')}.`;
}

function decidingClause(
  run: Evaluation,
  name: string,
  flag: CompiledFlag | undefined,
  isOn: boolean,
): string {
  const changed = 'of how the context stood when the flag was first read';
  if (!flag) return wasAdded.reason(isOn, run, name);
  // The tests run again here, on objects that the app may have altered since.
  try {
    const rule = run.isGranted(name) ? HOLDS_LINK : flag.rule;
    if (!rule.test(run, name)) return isOn ? changed : rule.reason(false, run, name);
    if (isOn) return rule.reason(true, run, name);
    if (flag.except?.test(run, name)) {
      return `an exception applies: ${explain(flag.except, run, name)}`;
    }
    return run.isAdded(name) ? wasAdded.reason(false, run, name) : changed;
  } catch {
    return changed;
  }
}
