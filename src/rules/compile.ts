import { cached } from '../support/cached';
import type { ErrorCode } from '../support/errors';
import { HOST } from './context/attributes';
import { failing, type Condition, type Need, type Rule, type Scope, type Test } from './filter';
import type { CompiledFlag, Definitions, FlagDefinition, Traits } from './flag';
import { mistakeOf } from './mistakes';
import type { FilterRegistry } from './registry';
import { compileVariants } from './variants';
import { DEFAULT_ID, variantsIdOf } from './variants-id';

interface CompiledSegment {
  condition: Condition;
  traits: Traits;
}

/** A cache already tells hosts and URLs apart, and has its own limit on time. */
const IMPERSONAL: readonly Need[] = ['query', 'time'];

const noTraits = (): Traits => ({ personal: false, previewable: false, dependent: false });

/** What compiling one set of definitions comes to. */
export interface Compiled {
  readonly flags: ReadonlyMap<string, CompiledFlag>;
  readonly segments: ReadonlyMap<string, CompiledSegment>;
}

/** Turns checked definitions into closures, so that a request does no interpreting. */
export class Compiler {
  #flags = new Map<string, CompiledFlag>();
  #segments = new Map<string, CompiledSegment>();

  constructor(
    private readonly filters: FilterRegistry,
    private definitions: Definitions,
  ) {}

  /** Can be called once. `earlier` is the same file under other overrides, whose parts are reused. */
  compileAll(earlier: Compiled | undefined): Compiled {
    // What asks for another flag takes traits from it, and that one may have changed.
    for (const [name, flag] of earlier?.flags ?? []) {
      const isSame = flag.definition === this.definitions.flags.get(name);
      if (isSame && !flag.dependent) this.#flags.set(name, flag);
    }
    for (const [name, segment] of earlier?.segments ?? []) {
      if (!segment.traits.dependent) this.#segments.set(name, segment);
    }
    const names = [...this.definitions.flags.keys()];
    const flags = new Map(names.map((name) => [name, this.#flag(name)]));
    const segments = this.#segments;
    // A filter's closures can hold the compiler, which must not keep old flags alive through them.
    this.#flags = new Map();
    this.#segments = new Map();
    this.definitions = { flags: new Map(), segments: new Map() };
    return { flags, segments };
  }

  #flag(name: string): CompiledFlag {
    return cached(this.#flags, name, () => this.#compileFlag(this.definitions.flags.get(name)!));
  }

  /** A part of the flag or segment `owner`, on its own. */
  rule(rule: Rule, owner: string): Condition {
    return this.#scope(owner, noTraits()).compile(rule);
  }

  #compileFlag(definition: FlagDefinition): CompiledFlag {
    const { name, broken } = definition;
    const traits = noTraits();
    const scope = this.#scope(name, traits);
    const rule = broken
      ? failing(this.#codeOf(definition), broken)
      : scope.compile(definition.rule);
    const except = broken ? undefined : definition.except && scope.compile(definition.except);
    return {
      name,
      slot: -1,
      definition,
      test: except ? unless(rule.test, except.test) : rule.test,
      fixedAnswer: except ? undefined : rule.fixedAnswer,
      rule,
      except,
      variants: this.#variants(definition),
      personal: traits.personal,
      previewable: traits.previewable,
      dependent: traits.dependent,
    };
  }

  #codeOf(flag: FlagDefinition): ErrorCode {
    if (this.definitions.isUnloaded) return 'NOT_READY';
    return flag.broken === mistakeOf(flag) ? 'CONFIG_WARNING' : 'OVERRIDE_INVALID';
  }

  #variants(flag: FlagDefinition): CompiledFlag['variants'] {
    if (!flag.variants) return undefined;
    const id = variantsIdOf(flag, { filters: this.filters, definitions: this.definitions });
    const seed = flag.variantsSeed ?? flag.name;
    return compileVariants(flag.variants, seed, id === DEFAULT_ID ? undefined : id);
  }

  #compileSegment(name: string): CompiledSegment {
    const traits = noTraits();
    let usesSegments = false;
    const scope = this.#scope(name, traits, () => (usesSegments = true));
    const inner = scope.compile(this.definitions.segments.get(name)!);
    // Segments that each use the next one twice would otherwise take exponential time.
    const condition: Condition = usesSegments
      ? { ...inner, test: (evaluation, flag) => evaluation.once(inner.test, flag) }
      : inner;
    return { condition, traits };
  }

  /** `onSegment` is given for a segment's own rule, and hears of the segments that it uses. */
  #scope(seed: string, traits: Traits, onSegment?: () => void): Scope {
    const scope: Scope = {
      seed,
      inSegment: onSegment !== undefined,
      compile: (rule) => {
        const filter = this.filters.of(rule);
        const isByHost = filter.attribute?.(rule) === HOST;
        traits.personal ||= !isByHost && filter.needs.some((need) => !IMPERSONAL.includes(need));
        traits.previewable ||= filter.needs.includes('previews');
        return filter.compile(rule, scope);
      },
      segment: (name) => {
        onSegment?.();
        const segment = cached(this.#segments, name, () => this.#compileSegment(name));
        traits.personal ||= segment.traits.personal;
        traits.previewable ||= segment.traits.previewable;
        traits.dependent ||= segment.traits.dependent;
        return segment.condition;
      },
      dependOn: (name, { variant }) => {
        const other = this.#flag(name);
        traits.personal ||= other.personal || (variant && other.variants!.personal);
        traits.dependent = true;
      },
    };
    return scope;
  }
}

function unless(rule: Test, exception: Test): Test {
  return (evaluation, flag) => rule(evaluation, flag) && !exception(evaluation, flag);
}
