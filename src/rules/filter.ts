import type { ErrorCode } from '../support/errors';
import { KnownFailure } from './callbacks';
import type { Described } from './params';
import type { Rule } from './values';
import type { Visitor } from './context/visitor';
import type { Words, WordsScope } from './words/phrases';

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
  readonly fixedAnswer?: boolean;
  /** Why `test` returned `matched`, as a clause that can follow "because". */
  reason(matched: boolean, evaluation: Evaluation, flag: string): string;
}

/** What a filter can ask for while it compiles. */
export interface Scope {
  /** The name of the flag or segment that the rule is written in. */
  readonly seed: string;
  readonly inSegment: boolean;
  readonly compile: (rule: Rule) => Condition;
  segment(name: string): Condition;
  /** Declares that the test will ask for another flag, and maybe for its variant. */
  dependOn(flag: string, needs: { variant: boolean }): void;
}

export interface Reference {
  kind: 'flag' | 'segment';
  name: string;
  variants?: readonly string[];
}

export interface CauseAndFix {
  cause: string;
  fix: string;
}

/** A part of a request that a test reads. `app` is the app's own code, which may read anything. */
export type Need =
  'user' | 'groups' | 'attributes' | 'visitorId' | 'ip' | 'previews' | 'app' | 'query' | 'time';

/** An answer that is the same for every visitor. */
export interface AnswerForEveryone {
  matches: boolean;
  /** A clause that can follow "because". */
  reason: string;
  /** Time will not change it. */
  isLasting?: boolean;
}

/** All that is known about a kind of rule. */
export interface Filter<Params = Record<string, unknown>> {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** Whom it matches, in a sentence that an editor shows. */
  readonly description: string;
  /** `'anything'` hands every key over unchecked. */
  readonly params: { readonly [Key in keyof Params]-?: Described<Params[Key]> } | 'anything';
  readonly required?: readonly (keyof Params & string)[];
  /** At least one of these must be given. */
  readonly requiredOneOf?: readonly (keyof Params & string)[];
  /**
   * What its own test reads. A field of the user that is read as an attribute is `attributes`.
   * All but `query` and `time` keep a page out of shared caches.
   */
  readonly needs: readonly Need[];
  /** Its test, and the reasons for its answers. */
  compile(params: Params, scope: Scope): Condition;
  words(params: Params, scope: WordsScope): Words;

  /** Finds what is wrong between parameters that are each right. */
  check?(params: Params): CauseAndFix | undefined;
  /** The rules inside this one. */
  parts?(params: Params): readonly Rule[];
  refersTo?(params: Params): Reference;

  // The rest let the dashboard and the command say more.

  /** The parameter that lists who matches. */
  readonly list?: keyof Params & string;
  /** Whether `wide` surely matches everyone whom `narrow` does. */
  covers?(wide: Params, narrow: Params): boolean;
  /** Its answer, if that is now the same for every visitor. */
  answerForEveryone?(
    params: Params,
    now: number,
    time: WordsScope['time'],
  ): AnswerForEveryone | undefined;
  /** The name of the attribute that it reads. */
  attribute?(params: Params): string | undefined;
  /** What the visitor has, of what it compares, such as `it is "DE"`. */
  compared?(params: Params, visitor: Visitor): string;
}

type RequiredKey<Params> = {
  [Key in keyof Params]-?: undefined extends Params[Key] ? never : Key;
}[keyof Params];

/** Without `required`, a parameter that the types call present could be left out of a config. */
type Checked<Params> = Filter<Params> &
  ([RequiredKey<Params>] extends [never] ? unknown : { required: unknown });

/** Checks a filter's types, then forgets them so that filters fit in one list. */
export function defineFilter<Params = Record<never, never>>(filter: Checked<Params>): Filter {
  return filter as unknown as Filter;
}

export const nobodyIfEmpty = (list: readonly unknown[]): AnswerForEveryone | undefined =>
  list.length > 0 ? undefined : { matches: false, reason: 'its list is empty', isLasting: true };

/** For a rule that has no answer for anyone. `cause` is a clause. */
export function failing(code: ErrorCode, cause: string): Condition {
  let failure: KnownFailure | undefined;
  return {
    test() {
      throw (failure ??= new KnownFailure(code, cause));
    },
    reason: () => cause,
  };
}
