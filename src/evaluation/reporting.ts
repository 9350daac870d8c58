// What is told about a set's answers: explanations, summaries, `evaluation` events and unknown names.
import { inspect } from 'node:util';
import { KnownFailure, MisplacedRead, problemFrom, Unanswerable } from '../rules/callbacks';
import type { CallbackFailure } from '../rules/callbacks';
import type { Evaluation } from '../rules/filter';
import { wasAdded } from '../rules/filters/added';
import { unknownFlag, type CompiledFlag } from '../rules/flag';
import type { Variant } from '../rules/variants';
import { FeaturesError } from '../support/errors';
import { quote } from '../support/words';
import { Outcome, type Read } from './answers';
import type { Host } from './host';
import type { Snapshot } from './snapshot';
import type { ClientFlags, Explanation, Reads } from './types';

interface AnsweredSet extends Evaluation {
  readonly host: Host;
  readonly snapshot: Snapshot;
  readonly addedNames: string[];
  outcome(name: string, isQuiet: boolean): Outcome;
  knownOutcome(flag: CompiledFlag): Outcome;
  eachRead(visit: (...read: Read) => void): void;
  flagNamed(name: string): CompiledFlag | undefined;
  pickedVariant(name: string): Variant | undefined;
  failure(name: string): CallbackFailure | undefined;
}

const sourceOf = (set: AnsweredSet, name: string): Explanation['source'] =>
  set.snapshot.flags.get(name)?.definition.source ?? (set.flagNamed(name) ? 'request' : 'none');

export function explanationOf(set: AnsweredSet, name: string): Explanation {
  const outcome = set.outcome(name, true);
  const [enabled, flag] = [outcome === Outcome.On, set.flagNamed(name)];
  const variant = set.pickedVariant(name)?.name;
  const detail = variant === undefined ? '' : `, with the variant ${quote(variant)},`;
  const clause =
    flag && outcome !== Outcome.InDoubt
      ? decidingClause(set, flag, enabled)
      : (set.failure(name)?.message ?? 'there is no such flag');
  const reason = `${enabled ? 'On' : 'Off'}${detail} because ${clause.replace(/\.$/, '')}.`;
  const note = !enabled && flag && (flag.definition.limit ?? set.snapshot.definitions.whyIgnored);
  return {
    name,
    enabled,
    variant,
    reason: note ? `${reason} ${note}` : reason,
    source: sourceOf(set, name),
  };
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
      return `an exception applies: ${except.reason(true, evaluation, name)}`;
    }
    return evaluation.added(name) === false ? wasAdded.reason(false, evaluation, name) : changed;
  } catch {
    return changed;
  }
}

export function clientFlagsOf(set: AnsweredSet, names: Iterable<string>): ClientFlags {
  const entries = [...names].flatMap((name) => {
    if (set.outcome(name, false) !== Outcome.On) return [];
    const { name: variant, value } = set.pickedVariant(name) ?? {};
    return [[name, { ...(variant && { variant }), ...(value !== undefined && { value }) }]];
  });
  return Object.fromEntries(entries) as ClientFlags;
}

/** It takes only what the set remembers, since even picking a variant may set a cookie. */
export function readsOf(set: AnsweredSet): Reads {
  const reads = new Map<string, boolean | string>();
  for (const name of set.addedNames) {
    const outcome = set.knownOutcome(set.flagNamed(name)!);
    if (outcome !== Outcome.Unread) reads.set(name, outcome === Outcome.On);
  }
  set.eachRead((name, isOn, variant) => reads.set(name, variant ?? isOn));
  return Object.fromEntries(reads);
}

export function announce(set: AnsweredSet, name: string, outcome: Outcome): void {
  const enabled = outcome === Outcome.On;
  const variant = set.pickedVariant(name)?.name;
  const failure = set.failure(name);
  set.host.events.emit('evaluation', {
    name,
    enabled,
    variant,
    source: sourceOf(set, name),
    ...(failure && { error: problemFrom(name, failure, enabled) }),
    context: set.visitor,
  });
}

export function reportFailure(
  { host, snapshot, visitor }: AnsweredSet,
  name: string,
  failure: CallbackFailure,
  isOn: boolean,
): void {
  if (!(failure instanceof KnownFailure))
    return host.events.report(problemFrom(name, failure, isOn));
  const isMisplaced = failure instanceof MisplacedRead;
  if (isMisplaced) {
    host.events.reportOnce(failure.code, name, () => problemFrom(name, failure, isOn).message);
  }
  // The dashboard's made-up visitors have no checks.
  const isReal = isMisplaced || (failure instanceof Unanswerable && visitor.checks);
  const flag = isReal && !isOn && snapshot.definitions.flags.get(name);
  if (flag) host.checks.doubts.set(flag, failure.message);
}

/** Throws if the host is strict. */
export function reportUnknown(host: Host, given: unknown, snapshot: Snapshot): void {
  const name = typeof given === 'string' ? given : inspect(given, { depth: 0 });
  const describe = (): string =>
    name === given
      ? unknownFlag(name, snapshot.flags).message
      : `A flag's name must be a string, not ${name.slice(0, 80)}.`;
  if (host.strict) throw new FeaturesError('UNKNOWN_FEATURE', describe(), { flag: name });
  host.events.reportOnce('UNKNOWN_FEATURE', name, describe);
}
