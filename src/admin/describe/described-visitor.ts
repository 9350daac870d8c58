// Why a user has a flag, as far as that can be told without a request from them.
import { LazyFeatureSet } from '../../evaluation/feature-set';
import type { Host } from '../../evaluation/host';
import { Events } from '../../evaluation/events';
import type { Explanation } from '../../evaluation/types';
import { attributeReader, HOST } from '../../rules/context/attributes';
import { Compiler } from '../../rules/compile';
import type { Context } from '../../rules/context/types';
import type { Rule } from '../../rules/filter';
import { Visitor } from '../../rules/context/visitor';
import { messageOf } from '../../support/errors';
import { joinWords, quote } from '../../support/words';
import { hiddenValue, type Wording } from '../../rules/words/rule-words';
import {
  inDoubt,
  PartialEvaluator,
  verdict,
  type Verdict,
} from '../../evaluation/partial-evaluator';
import { verdictForAll } from '../../evaluation/flag-state';

export interface Described extends Pick<Context, 'user' | 'attributes'> {
  /** The app may know more of the user, since it has not looked them up for us. */
  hasNoUserLookup: boolean;
  /** The app adds attributes to each request. */
  hasRequestAttributes: boolean;
}

/** The parts of a context that only a request has, and what each is to a reader. */
const REQUEST_PARTS = {
  request: 'their request',
  ip: 'their network address',
  query: 'the URL that they open',
  previews: 'the choice kept in their browser',
  visitorId: 'the id kept in their browser',
};

export class DescribedVisitor {
  readonly #evaluator: PartialEvaluator;
  readonly #host: Host;

  constructor(
    { snapshot, checks }: Host,
    private readonly described: Described,
    private readonly wording: Wording,
  ) {
    // Its own events, since what fails for a made-up visitor is no fault of the app's.
    const events = new Events();
    events.on('problem', () => {});
    this.#host = { snapshot, checks, events, strict: false };
    this.#evaluator = new PartialEvaluator(snapshot, (rule, owner) => this.#leaf(rule, owner));
  }

  /**
   * `details` is the reason for a person: with the values that decided, or with what is not known.
   * `needsRequest` means that the answer holds only for a request with nothing more in it.
   */
  explain(name: string): Explanation & { needsRequest: boolean; details: string } {
    const { set, needed } = this.#watched();
    const variant = set.variant(name);
    const dealt = variant && needed.length === 0 ? `, with the variant ${quote(variant)},` : '';
    const explanation = set.explain(name);
    const { matches, needs, ...found } = this.#evaluator.flag(name);
    const reasons = joinWords(found.reasons, 'and');
    let details = `${explanation.enabled ? 'On' : 'Off'}${dealt} because ${reasons}.`;
    if (matches === undefined) {
      const known = reasons && ` What is known: ${reasons}.`;
      details = `Only a real request can tell, because it depends on ${joinWords(needs!, 'and')}.${known}`;
    } else if (set.failure(name) || !reasons) details = explanation.reason;
    return { ...explanation, needsRequest: matches === undefined, details };
  }

  /** A set that notes what it would have needed from a request. */
  #watched(readsRequest = false): { set: LazyFeatureSet; needed: string[] } {
    const { user, attributes } = this.described;
    const [context, needed] = [{ user, attributes }, [] as string[]];
    for (const [part, words] of Object.entries(REQUEST_PARTS)) {
      if (part === 'request' && !readsRequest) continue;
      Object.defineProperty(context, part, { get: () => void needed.push(words) });
    }
    return { set: new LazyFeatureSet(this.#host, new Visitor(context)), needed };
  }

  #leaf(rule: Rule, owner: string): Verdict {
    const forAll = verdictForAll(rule, this.wording, Date.now());
    if (forAll.matches !== undefined) return forAll;
    const { filters } = this.wording;
    // Other filters look at the request only for a user that they may have missed.
    const needsHost =
      filters.of(rule).attribute?.(rule) === HOST && !(HOST in this.described.attributes!);
    const { set, needed } = this.#watched(needsHost || !filters.isBuiltIn(rule));
    let found: Verdict;
    try {
      found = this.#test(rule, owner, set);
    } catch (thrown) {
      found = inDoubt(messageOf(thrown));
    }
    const lacking = this.#lacking(rule, set.visitor, found);
    if (lacking) needed.push(lacking);
    return needed.length > 0 ? { ...verdict(undefined), needs: needed.slice(-1) } : found;
  }

  #test(rule: Rule, owner: string, set: LazyFeatureSet): Verdict {
    const { filters, definitions } = this.#host.snapshot;
    const condition = new Compiler(filters, definitions).rule(rule, owner);
    const matches = condition.test(set, owner);
    const hidden = hiddenValue(rule, this.wording);
    if (hidden)
      return verdict(matches, `${hidden} ${matches ? 'lets them in' : 'leaves them out'}`);
    const reason = condition.reason(matches, set, owner);
    const compared = filters.of(rule).compared?.(rule, set.visitor);
    return verdict(matches, compared ? `${reason} (${compared})` : reason);
  }

  /** What the app may know, that we do not, and that could change this verdict. */
  #lacking(rule: Rule, visitor: Visitor, { matches }: Verdict): string | false {
    const { hasNoUserLookup, hasRequestAttributes } = this.described;
    const mayKnowMore = hasNoUserLookup || hasRequestAttributes;
    if (!this.wording.filters.isBuiltIn(rule)) {
      const mayDiffer = hasNoUserLookup || (hasRequestAttributes && visitor.hasReadAttributes);
      return mayDiffer && `what the app's filter ${quote(rule.filter)} is given`;
    }
    const filter = this.wording.filters.of(rule);
    if (filter.needs.includes('app')) return "the app's code for the page";
    const mayHaveGroups =
      filter.needs.includes('groups') && hasNoUserLookup && !visitor.user?.groups;
    if (mayHaveGroups && !matches) return 'their groups, which are not given here';
    if (filter.needs.includes('attributes') && !filter.attribute)
      return mayKnowMore && 'their attributes, which are not given here';
    const name = filter.attribute?.(rule);
    const isMissing = name && !name.startsWith('$') && attributeReader(name)(visitor) === undefined;
    return mayKnowMore && !!isMissing && `their ${quote(name)}, which is not given here`;
  }
}
