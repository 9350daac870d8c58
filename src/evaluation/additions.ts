import { askApp } from '../rules/callbacks';
import type { Test } from '../rules/filter';
import { wasAdded } from '../rules/filters/added';
import { FLAG_NAME_RULES, isFlagName, type CompiledFlag } from '../rules/flag';
import { aFunction, checkArgument } from '../support/arguments';
import { FeaturesError } from '../support/errors';
import { joinWords, quote } from '../support/words';
import type { Snapshot } from './snapshot';

/** What a preview link makes of its flag: on, off, or on with this variant. */
export type LinkAnswer = boolean | string;

interface Link {
  readonly answer: LinkAnswer;
  /** Prerequisites that have been killed. A link passes over the rest of the rule, but not these. */
  readonly needs?: readonly string[];
}

export type Links = ReadonlyMap<string, Link>;

/** Answers that a test has forced: on, off, or a variant's name. */
export type ForcedAnswers = ReadonlyMap<string, boolean | string>;

export function checkAddition(
  name: string,
  test: unknown,
  isRead: (name: string) => boolean,
): void {
  checkArgument('add', 'the name', name, [`a flag's name (${FLAG_NAME_RULES})`, isFlagName]);
  checkArgument('add', 'the test', test, aFunction);
  if (!isRead(name)) return;
  const message = `The flag ${quote(name)} was read before add() was called. Add it earlier.`;
  throw new FeaturesError('ALREADY_READ', message, { flag: name });
}

/** What one set has beyond the snapshot: tests given to `add`, preview links and a test cookie. */
export class Additions {
  readonly tests = new Map<string, Test>();
  links: Links = new Map();
  forced: ForcedAnswers | undefined;

  add(name: string, test: () => unknown): void {
    const earlier = this.tests.get(name);
    this.tests.set(
      name,
      (evaluation) =>
        (!earlier || earlier(evaluation, name)) && askApp('the test given to add()', test),
    );
  }

  /** The flag as this set has it, so that it can be answered like any other. */
  flagIn(snapshot: Snapshot, name: string): CompiledFlag | undefined {
    let flag = snapshot.flags.get(name);
    if (flag && this.forced?.has(name)) return forcedTo(flag, this.forced.get(name)!);
    if (flag && this.links.has(name)) flag = linked(flag, this.links.get(name)!);
    if (!this.tests.has(name)) return flag;
    if (!flag) return undeclared(name, snapshot.flags.size + [...this.tests.keys()].indexOf(name));
    if (flag.definition.forced) return { ...flag, personal: true };
    const declared = flag.test;
    const test: Test = (evaluation) =>
      declared(evaluation, name) && wasAdded.test(evaluation, name);
    return { ...flag, test, fixedAnswer: undefined, personal: true };
  }
}

function linked(flag: CompiledFlag, { answer, needs = [] }: Link): CompiledFlag {
  const isOn: Test = (evaluation) =>
    answer !== false && needs.every((name) => evaluation.isOn(name));
  const caveat =
    needs.length > 0 ? `, and the flag needs ${joinWords(needs.map(quote), 'and')}` : '';
  const variant = flag.definition.variants?.find(({ name }) => name === answer);
  return {
    ...flag,
    rule: { test: isOn, reason: () => `the visitor holds a preview link${caveat}` },
    test: (evaluation) => isOn(evaluation, flag.name) && !flag.except?.test(evaluation, flag.name),
    fixedAnswer: undefined,
    variants: variant ? { personal: true, pick: () => variant } : flag.variants,
  };
}

/** A variant that the flag does not have turns it off. */
function forcedTo(flag: CompiledFlag, answer: boolean | string): CompiledFlag {
  const variant = flag.definition.variants?.find(({ name }) => name === answer);
  const isOn = answer === true || !!variant;
  const rule = { test: () => isOn, reason: () => 'a test cookie says so' };
  const variants = variant ? { personal: false, pick: () => variant } : flag.variants;
  return { ...flag, rule, test: rule.test, fixedAnswer: isOn, except: undefined, variants };
}

function undeclared(name: string, slot: number): CompiledFlag {
  return {
    name,
    slot,
    definition: { name, rule: { filter: 'added' }, source: 'file' },
    test: wasAdded.test,
    fixedAnswer: undefined,
    rule: wasAdded,
    except: undefined,
    variants: undefined,
    personal: true,
    previewable: false,
    dependent: false,
  };
}
