import type { Scope, Test } from './filter';
import type { CompiledFlag, FlagDefinition, Traits } from './flag';
import type { FilterRegistry } from './registry';
import { compileVariants } from './variants';

/** Turns checked definitions into closures, so that a request does no interpreting. */
export class Compiler {
  readonly flags = new Map<string, CompiledFlag>();

  constructor(
    private readonly filters: FilterRegistry,
    definitions: ReadonlyMap<string, FlagDefinition>,
  ) {
    for (const definition of definitions.values()) {
      this.flags.set(definition.name, this.compileFlag(definition, this.flags.size));
    }
  }

  private compileFlag(definition: FlagDefinition, index: number): CompiledFlag {
    const { name, variantsSeed = name, variantsBy } = definition;
    const traits: Traits = { personal: false, previewable: false };
    const scope = this.scope(traits);
    const rule = scope.compile(definition.rule);
    const except = definition.except && scope.compile(definition.except);
    return {
      name,
      index,
      definition,
      test: except ? unless(rule.test, except.test) : rule.test,
      rule,
      except,
      variants:
        definition.variants && compileVariants(definition.variants, variantsSeed, variantsBy),
      personal: traits.personal,
      previewable: traits.previewable,
    };
  }

  private scope(traits: Traits): Scope {
    const scope: Scope = {
      compile: (rule) => {
        const filter = this.filters.find(rule.filter)!;
        if (filter.personal) traits.personal = true;
        if (filter.previewable) traits.previewable = true;
        return filter.compile(rule, scope);
      },
    };
    return scope;
  }
}

function unless(rule: Test, exception: Test): Test {
  return (run, flag) => rule(run, flag) && !exception(run, flag);
}
