import type { CauseAndFix, Reference, Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { isOffForAll } from '../../rules/audiences';
import { mistakeIn } from '../../rules/mistakes';
import type { FilterRegistry } from '../../rules/registry';
import { didYouMean, joinWords, quote } from '../../support/words';
import { MAX_RULE_DEPTH } from '../limits';
import type { Problems } from '../problems';

/** What rules can refer to. `undefined` stands for an entry that has problems of its own. */
export interface Targets {
  flags: ReadonlyMap<string, FlagDefinition | undefined>;
  segments: ReadonlyMap<string, Rule | undefined>;
}

type Target = Pick<Reference, 'kind' | 'name'>;

interface BadReference extends CauseAndFix {
  /** The `segment` or `feature` rule that is at fault, and what it is part of. */
  rule: Rule;
  owner: Target;
}

/** `suffix` says under which conditions it is a fault, if not under all. */
export const describeFault = ({ cause, owner, fix }: BadReference, suffix = ''): string =>
  `${cause} in ${owner.kind} ${quote(owner.name)}${suffix}. ${fix}`;

/** Lower than any real depth, so that what leads into a reported fault is not reported too. */
const BROKEN = -Infinity;

/** Finds references to nothing, cycles, and chains too deep to evaluate. */
export class ReferenceChecker {
  readonly faults: BadReference[] = [];
  /** The flags that refer to something, or that something refers to. */
  readonly linkedFlags = new Set<string>();
  readonly #depths = { flag: new Map<string, number>(), segment: new Map<string, number>() };
  readonly #path: Target[] = [];

  constructor(
    private readonly targets: Targets,
    private readonly filters: FilterRegistry,
    private readonly problems: Pick<Problems, 'suggest'> = { suggest: didYouMean },
  ) {}

  checkAll(flagNames: Iterable<string> = this.targets.flags.keys()): this {
    for (const name of this.targets.segments.keys()) this.#check({ kind: 'segment', name });
    for (const name of flagNames) this.#check({ kind: 'flag', name });
    return this;
  }

  /** How deep the target's rules go. `above` rules lead to it. */
  #check(target: Target, above = 0): number {
    const { kind, name } = target;
    const known = this.#depths[kind].get(name);
    if (known !== undefined) return known;
    const flag = kind === 'flag' ? this.targets.flags.get(name) : undefined;
    const rules = kind === 'flag' ? [flag?.rule, flag?.except] : [this.targets.segments.get(name)];
    this.#path.push(target);
    const depth = this.#deepest(rules, above);
    this.#path.pop();
    this.#depths[kind].set(name, depth);
    return depth;
  }

  #deepest(rules: readonly (Rule | undefined)[], above: number): number {
    const depths = rules.map((rule) => (rule ? 1 + this.#depthBelow(rule, above + 1) : 0));
    return depths.includes(BROKEN) ? BROKEN : depths.reduce((a, b) => Math.max(a, b), 0);
  }

  #depthBelow(rule: Rule, level: number): number {
    const filter = this.filters.of(rule);
    const reference = filter.refersTo?.(rule);
    if (!reference) return filter.parts ? this.#deepest(filter.parts(rule), level) : 0;

    for (const { kind, name } of [this.#path.at(-1)!, reference])
      if (kind === 'flag') this.linkedFlags.add(name);
    const mistake =
      this.#missing(reference) ?? this.#cycle(reference) ?? this.#mistaken(rule, reference);
    if (mistake) return this.#report(rule, mistake);
    // Not followed past the limit, so that a long chain can't overflow the stack.
    const depth = level < MAX_RULE_DEPTH ? this.#check(reference, level) : 1;
    if (level + depth <= MAX_RULE_DEPTH) return depth;
    const [{ kind, name }] = this.#path as [Target];
    const limit = `over the limit of ${MAX_RULE_DEPTH} deep, counting segments and prerequisites,`;
    return this.#report(rule, {
      cause: `The rules of ${kind} ${quote(name)} go ${limit}`,
      fix: 'Shorten the chain.',
    });
  }

  #missing({ kind, name, variants }: Reference): CauseAndFix | undefined {
    const declared = kind === 'flag' ? this.targets.flags : this.targets.segments;
    if (!declared.has(name)) {
      const section = kind === 'flag' ? 'features' : 'segments';
      const fix = this.problems.suggest(name, declared.keys()) ?? `Declare it under "${section}".`;
      return { cause: `Unknown ${kind} ${quote(name)}`, fix };
    }
    const flag = variants && this.targets.flags.get(name);
    if (!flag) return undefined;
    const names = flag.variants?.map((variant) => variant.name) ?? [];
    const unknown = names.length > 0 ? variants.find((each) => !names.includes(each)) : variants[0];
    if (unknown === undefined && names.length > 0) return undefined;
    return {
      cause: `Unknown variant ${quote(unknown ?? '')} of ${quote(name)}`,
      fix: `It has ${joinWords(names.map(quote), 'and') || 'no variants'}.`,
    };
  }

  /** An override may not use a segment that has a likely mistake. `applyMistakes` sees to the file. */
  #mistaken(rule: Rule, { kind, name }: Reference): CauseAndFix | undefined {
    const owner = this.#path.at(-1)!;
    const flag = owner.kind === 'flag' ? this.targets.flags.get(owner.name) : undefined;
    if (kind !== 'segment' || flag?.source !== 'override' || mistakeIn(rule)) return undefined;
    const fix = mistakeIn(this.targets.segments.get(name));
    if (!fix || isOffForAll(flag.rule)) return undefined;
    return { cause: `The segment ${quote(name)}, which has a likely mistake, is used`, fix };
  }

  #cycle({ kind, name }: Reference): CauseAndFix | undefined {
    const start = this.#path.findIndex((each) => each.kind === kind && each.name === name);
    if (start < 0) return undefined;
    const names = [...this.#path.slice(start).map((each) => each.name), name];
    return { cause: `A cycle, ${names.join(' → ')},`, fix: 'Remove one of these references.' };
  }

  #report(rule: Rule, mistake: CauseAndFix): number {
    this.faults.push({ ...mistake, rule, owner: this.#path.at(-1)! });
    return BROKEN;
  }
}
