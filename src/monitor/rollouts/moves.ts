// The entries that start a rollout, and those that carry out the monitor's decisions.
import { patchData } from '../../config/override-text';
import { readOverrideData } from '../../config/read-override';
import type { ChangeOptions, RuleInput } from '../../features/change';
import { digestOf } from '../../features/digest';
import type { Engine } from '../../features/engine';
import type { Rule } from '../../rules/filter';
import { newId } from '../../stores/ledger';
import type { Draft } from '../../stores/store';
import { FeaturesError } from '../../support/errors';
import { quote } from '../../support/words';
import { AUTHOR, changed, KIND, type RolloutEntry } from './entry';
import type { Decision, Findings } from './evidence';
import { checkSettings, nextStep, planRollout, withPercentage, type Settings } from './plan';
import { evidenceOf, waitInWords } from './words';

export function startDrafts(
  engine: Engine,
  name: string,
  settings: Settings,
  options: ChangeOptions,
): Draft[] {
  const { live, changes } = engine;
  checkSettings(settings, {});
  const flag = live.snapshot.definitions.flags.get(name)!;
  if (flag.broken)
    throw new FeaturesError('CONFLICT', `${quote(name)} is off because ${flag.broken}`);
  const { plan, rule } = planRollout(flag, settings, live.overrides.filters);
  const comment = options.comment || `Starts a guarded rollout at ${plan.percentage}%.`;
  const change = changes.draft(name, withRule(engine, name, rule), { ...options, comment });
  const { author, before, created: since } = change;
  const inFile = digestOf(live.overrides.file.flags.get(name)!);
  const step = { step: newId(), inside: 0, outside: 0, acceptsSlowness: false };
  const reason = waitInWords(0, plan.visitors, plan.every * 1000);
  const entry = { id: newId(), kind: KIND, name, author, before, inFile, ...plan, ...step };
  return [
    { ...change, step: step.step },
    { ...entry, state: 'running', since, reason } satisfies RolloutEntry,
  ];
}

export function decisionDrafts(
  engine: Engine,
  old: RolloutEntry,
  decision: Decision,
  findings: Findings,
): Draft[] {
  const { name, percentage } = old;
  const { live, changes } = engine;
  const flag = live.snapshot.definitions.flags.get(name)!;
  const signal = decision === 'pause' ? 'slow' : 'failed';
  const entry = changed(old, { author: AUTHOR, ...evidenceOf(findings, signal, flag, percentage) });
  const change = (after: RuleInput | null, comment: string): Draft => ({
    ...changes.uncheckedDraft(name, after, { author: AUTHOR, comment }),
    created: entry.since,
  });

  if (decision === 'pause') return [{ ...entry, state: 'paused' }];
  if (decision === 'roll back') {
    const undo = change(old.before, `Rolled back at ${percentage}%. ${entry.reason}`);
    return [undo, { ...entry, state: 'rolled-back' }];
  }
  const next = nextStep(old);
  const done = { state: 'done', reason: `It has reached ${next ?? percentage}%.` };
  if (next === undefined) return [{ ...entry, ...done }];
  const after = withRule(engine, name, withPercentage(flag.rule, old.audience, next));
  const step = { step: newId(), percentage: next, inside: 0, outside: 0, acceptsSlowness: false };
  const reason = waitInWords(0, old.visitors, old.every * 1000);
  return [
    {
      ...change(after, `The next step of a guarded rollout. At ${percentage}%: ${entry.reason}`),
      step: step.step,
    },
    { ...entry, ...step, reason, ...(next === 100 && done) },
  ];
}

/** The flag's override, with its other fields as they are. */
function withRule(engine: Engine, name: string, rule: Rule): RuleInput {
  const { live, changes } = engine;
  const stored = live.lastChange(name)?.after ?? null;
  const fields = stored === null ? {} : readOverrideData(name, stored, live.overrides.filters);
  return changes.toOverride(name, patchData({ ...fields, rule }));
}
