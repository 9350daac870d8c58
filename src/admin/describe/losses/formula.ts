// A rule at one time, as "any", "all" and "not" over the simplest conditions.
import { Compiler } from '../../../rules/compile';
import type { Filter, Rule, Test } from '../../../rules/filter';
import type { Definitions, FlagDefinition } from '../../../rules/flag';
import { FilterRegistry } from '../../../rules/registry';
import { isRollout } from '../../../rules/rollout';
import type { Samples } from '../../../rules/samples';

export interface Atom {
  kind: 'atom';
  id: number;
  rule: Rule;
  filter: Filter;
  flag: string;
  /** Absent if only the app can answer it. */
  samples: Samples | undefined;
  test: Test;
  /** It can go either way, whatever else is true of a visitor. */
  isFree: boolean;
}

export type Formula =
  boolean | Atom | { kind: 'not'; of: Formula } | { kind: 'any' | 'all'; of: readonly Formula[] };

export const not = (of: Formula): Formula => ({ kind: 'not', of });
export const all = (...of: Formula[]): Formula => ({ kind: 'all', of });

export type Side = 'before' | 'after';
/** They are one map, unless other flags change at the same time. */
export type FlagsBySide = Record<Side, Definitions['flags']>;

/** What rules refer to. Without `flags`, another flag may be on or off for anyone. */
export interface Surroundings {
  filters: FilterRegistry;
  segments?: Definitions['segments'];
  flags?: FlagsBySide;
}

/** Where a rule stands: in which flag, with which default seed, and whose filters it names. */
interface Place {
  flag: string;
  side: Side;
  seed: string;
  filters: FilterRegistry;
  /** It counts against the flag, as under `except`. So there a rule in doubt counts as met. */
  isNegated: boolean;
}

const BUILT_IN = new FilterRegistry();
const ANYTHING: Rule = { filter: 'feature' };
const COMPILER = new Compiler(BUILT_IN, { flags: new Map(), segments: new Map() });

/** What takes as long to make as a rule's list is long. */
interface Reading {
  text: string;
  test?: Test;
}

/** Those of other flags outlast a page. The changed flag has too many versions to keep. */
const OF_OTHER_FLAGS = new WeakMap<Rule, Reading>();

export class Formulas {
  /** Of every rule that has been met and that time changes, by its text. */
  readonly moments = new Map<string, number[]>();
  /** Those of them that change gradually. */
  readonly ramps = new Set<string>();
  readonly #atoms = new Map<string, Atom>();
  readonly #ofChangedFlag = new WeakMap<Rule, Reading>();
  readonly #referred = new Map<string, Formula>();

  constructor(
    private readonly changed: Record<Side, FlagDefinition>,
    private readonly around: Surroundings,
  ) {}

  /** With no time, each rule that time changes is an atom that nothing is known of. */
  of(rule: Rule, flag: string, side: Side, time: number | undefined, isNegated = false): Formula {
    const { filters } = this.around;
    return this.#formula(rule, { flag, side, seed: flag, filters, isNegated }, time);
  }

  /** Who has a flag. With `isNegated`, also those for whom it is in doubt. */
  ofFlag(name: string, side: Side, time: number | undefined, isNegated = false): Formula {
    const key = JSON.stringify(['flag', name, side, time, isNegated]);
    if (!this.#referred.has(key)) {
      const flag = this.#flag(name, side);
      // This also stands while the flag is read, since a change that no longer fits may make a cycle.
      this.#referred.set(key, this.#unknown(`flag ${name}`, { isFree: !flag }));
      if (flag && !flag.broken) {
        const { rule, except = { filter: 'disabled' } } = flag;
        const who = (part: Rule, orInDoubt: boolean): Formula =>
          this.of(part, name, side, time, orInDoubt);
        // An exception is looked at only once the rule has surely matched.
        const isExcepted = isNegated
          ? all(who(except, false), who(rule, false))
          : who(except, true);
        this.#referred.set(key, all(who(rule, isNegated), not(isExcepted)));
      }
    }
    return this.#referred.get(key)!;
  }

  #flag(name: string, side: Side): FlagDefinition | undefined {
    const { changed, around } = this;
    return name === changed[side].name ? changed[side] : around.flags?.[side].get(name);
  }

  #formula(rule: Rule, place: Place, time: number | undefined): Formula {
    const filter = place.filters.of(rule);
    const inner = (part: Rule): Formula => this.#formula(part, place, time);
    const simpler = (part: Rule): Formula =>
      this.#formula(part, { ...place, filters: BUILT_IN }, time);
    const { name } = filter;
    if (name === 'enabled' || name === 'disabled') return name === 'enabled';
    if (name === 'not')
      return not(this.#formula(rule.of as Rule, { ...place, isNegated: !place.isNegated }, time));
    if (name === 'any' || name === 'all') return { kind: name, of: (rule.of as Rule[]).map(inner) };
    if (filter.refersTo) return this.#reference(rule, place, time);
    if (filter.moments) {
      const text = `${place.seed} ${this.#read(rule, place.flag).text}`;
      this.moments.set(text, filter.moments(rule));
      if (isRollout(rule)) this.ramps.add(text);
      if (time === undefined) return this.#atom(rule, place, text);
    }
    const restated = filter.restated?.(rule, { seed: place.seed, time: time! });
    if (restated && 'notIn' in rule && !place.isNegated)
      return all(
        simpler({ filter: 'attribute', name: rule.name, exists: true }),
        simpler(restated),
      );
    if (restated) return simpler(restated);
    const atom = this.#atom(rule, place);
    return atom.samples?.given ? all(simpler(atom.samples.given), atom) : atom;
  }

  #reference(rule: Rule, place: Place, time: number | undefined): Formula {
    const { kind, name, variants } = place.filters.of(rule).refersTo!(rule);
    if (kind === 'flag') {
      const isOn = this.ofFlag(name, place.side, time, place.isNegated);
      if (!variants) return isOn;
      const flag = this.#flag(name, place.side);
      const shares = flag?.variants?.map((each) => [each.name, each.weight]);
      const deal = JSON.stringify([name, variants, shares, flag?.variantsBy, flag?.variantsSeed]);
      return all(isOn, this.#unknown(`variant ${deal}`, { isFree: false }));
    }
    const segment = this.around.segments?.get(name);
    if (!segment) return this.#unknown(`segment ${name}`, { isFree: true });
    const key = JSON.stringify([kind, name, place.flag, place.side, time, place.isNegated]);
    if (!this.#referred.has(key))
      this.#referred.set(key, this.#formula(segment, { ...place, seed: name }, time));
    return this.#referred.get(key)!;
  }

  /** An atom with no samples, which the search can only suppose to be true or false. */
  #unknown(label: string, { isFree }: { isFree: boolean }): Atom {
    return { ...this.#atom(ANYTHING, { flag: '', filters: BUILT_IN }, label), isFree };
  }

  #atom(rule: Rule, { flag, filters }: Pick<Place, 'flag' | 'filters'>, label = ''): Atom {
    const filter = filters.of(rule);
    const isOwnToFlag = filter.needs.includes('previews') || filter.needs.includes('app');
    const reading = this.#read(rule, flag);
    const key = label || (isOwnToFlag ? `${flag} ${reading.text}` : reading.text);
    if (!this.#atoms.has(key)) {
      const samples = filter.samples?.(rule, flag);
      const test: Test = samples ? (reading.test ??= COMPILER.rule(rule, flag).test) : () => false;
      const id = this.#atoms.size;
      this.#atoms.set(key, { kind: 'atom', id, rule, filter, flag, samples, test, isFree: false });
    }
    return this.#atoms.get(key)!;
  }

  #read(rule: Rule, flag: string): Reading {
    const readings = flag === this.changed.after.name ? this.#ofChangedFlag : OF_OTHER_FLAGS;
    if (!readings.has(rule)) readings.set(rule, { text: JSON.stringify(rule) });
    return readings.get(rule)!;
  }
}
