import { Unanswerable } from './callbacks';
import type { Param } from './params';
import type { Rule } from './values';
import type { Visitor } from './visitor';

export type { Rule };

/** One visitor's set, as a rule's test sees it. */
export interface Evaluation {
  readonly visitor: Visitor;
  /** The visitor's preview choice for a flag. */
  choice(flag: string): boolean | undefined;
  /** Whether the test given to `add` passes; `undefined` if the flag was not added. */
  added(flag: string): boolean | undefined;
  /** Another flag's answer. These throw if that flag failed. */
  isOn(flag: string): boolean;
  variantOf(flag: string): string;
  /** Runs `test` once for this flag, and gives the same answer from then on. */
  once(test: Test, flag: string): boolean;
  /** `once` for the app's own code, whose answer also stands while preview choices are tried. */
  askOnce(test: Test, flag: string): boolean;
}

/** Throws when an app's callback fails, so that no `not` can turn the failure into a yes. */
export type Test = (evaluation: Evaluation, flag: string) => boolean;

export interface Condition {
  readonly test: Test;
  /** The answer, if it is always the same. */
  readonly constant?: boolean;
  /** Why `test` returned `matched`, as a clause that can follow "because". */
  reason(matched: boolean, evaluation: Evaluation, flag: string): string;
}

/** What a filter can ask for while it compiles. */
export interface Scope {
  /** The name of the flag or segment that the rule is written in. */
  readonly seed: string;
  readonly inSegment: boolean;
  compile(rule: Rule): Condition;
  segment(name: string): Condition;
  /** Declares that the test will ask for another flag, and maybe for its variant. */
  dependOn(flag: string, needs: { variant: boolean }): void;
}

export interface Reference {
  kind: 'flag' | 'segment';
  name: string;
  variants?: readonly string[];
}

export interface Mistake {
  cause: string;
  fix: string;
}

/** A kind of rule: the checks of its parameters, its test, and the reasons for its answers. */
export interface Filter<Params = Record<string, unknown>> {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** `'anything'` hands every key over unchecked. */
  readonly params?: { readonly [Key in keyof Params]-?: Param<Params[Key]> } | 'anything';
  readonly required?: readonly (keyof Params & string)[];
  /** The answer depends on who is asking, so a shared cache must not keep it. */
  readonly personal?: boolean;
  /** The answer depends on the visitor's preview choice. */
  readonly previewable?: boolean;
  /** It takes nothing from its scope, so flags that repeat a rule can share one compiled test. */
  readonly shareable?: boolean;
  /** Finds what is wrong between parameters that are each right. */
  check?(params: Params): Mistake | undefined;
  /** The rules inside this one. */
  parts?(params: Params): readonly Rule[];
  refersTo?(params: Params): Reference;
  compile(params: Params, scope: Scope): Condition;
}

/** Checks a filter's types, then forgets them so that filters fit in one list. */
export function defineFilter<Params = Record<never, never>>(filter: Filter<Params>): Filter {
  return filter as unknown as Filter;
}

export function explain(condition: Condition, evaluation: Evaluation, flag: string): string {
  return condition.reason(condition.test(evaluation, flag), evaluation, flag);
}

/** Which test first returns `answer`, or -1. An unanswerable one matters only if there is none. */
export function indexOfAnswer(
  answer: boolean,
  tests: readonly Test[],
  evaluation: Evaluation,
  flag: string,
): number {
  let doubt: Unanswerable | undefined;
  for (let index = 0; index < tests.length; index++) {
    try {
      if (tests[index]!(evaluation, flag) === answer) return index;
    } catch (thrown) {
      if (!(thrown instanceof Unanswerable)) throw thrown;
      doubt = thrown;
    }
  }
  if (doubt) throw doubt;
  return -1;
}
