import { isDeepStrictEqual } from 'node:util';
import { Compiler, type Compiled } from '../rules/compile';
import type { Rule } from '../rules/filter';
import type { CompiledFlag, Definitions } from '../rules/flag';
import type { FilterRegistry } from '../rules/registry';
import { cached } from '../support/cached';

/** Every flag, compiled. It never changes: a change swaps in a new one. */
export class Snapshot {
  readonly flags: ReadonlyMap<string, CompiledFlag>;
  /** The same flags. An object's keys are interned, so it finds a name faster than a `Map`. */
  readonly byName = Object.create(null) as Record<string, CompiledFlag | undefined>;
  readonly #compiled: Compiled;
  readonly #slots: Map<string, number>;
  readonly slotNames: string[];
  readonly previewable: readonly CompiledFlag[];
  readonly clientNames: readonly string[];

  constructor(
    readonly definitions: Definitions,
    readonly filters: FilterRegistry,
    earlier?: Snapshot,
  ) {
    // Each load of the file has its own segments, so these tell whether only overrides changed.
    const kept = earlier?.definitions.segments === definitions.segments ? earlier : undefined;
    this.#slots = kept ? kept.#slots : new Map<string, number>();
    this.slotNames = kept?.slotNames ?? [];
    this.#compiled = new Compiler(filters, definitions).compileAll(kept && kept.#compiled);
    this.flags = this.#compiled.flags;
    for (const [name, flag] of this.flags) this.byName[name] = flag;
    const all = [...this.flags.values()];
    this.previewable = all.filter((flag) => flag.previewable);
    this.clientNames = all.filter((flag) => flag.definition.client).map((flag) => flag.name);
  }

  /** Numbers flags as the process first reads them, so that unread ones cost a set no memory. */
  slotOf(flag: CompiledFlag): number {
    return flag.slot >= 0 ? flag.slot : this.newSlot(flag);
  }

  private newSlot(flag: CompiledFlag): number {
    if (!this.#slots.has(flag.name)) this.#slots.set(flag.name, this.slotNames.push(flag.name) - 1);
    return (flag.slot = this.#slots.get(flag.name)!);
  }

  /** The flags whose entry differs, or that use a segment that does. */
  namesChangedSince({ definitions: earlier }: Snapshot): string[] {
    const { flags, segments } = this.definitions;
    const known = new Map<string, boolean>();
    const hasChanged = (name: string): boolean =>
      !isDeepStrictEqual(segments.get(name), earlier.segments.get(name)) ||
      usesChangedSegment(segments.get(name));
    const usesChangedSegment = (...rules: (Rule | undefined)[]): boolean =>
      segments !== earlier.segments &&
      this.filters
        .referencesIn(...rules)
        .some(
          ({ kind, name }) => kind === 'segment' && cached(known, name, () => hasChanged(name)),
        );

    const removed = [...earlier.flags.keys()].filter((name) => !flags.has(name));
    return [...flags.keys(), ...removed].filter((name) => {
      const [flag, old] = [flags.get(name), earlier.flags.get(name)];
      const isSame = flag === old || isDeepStrictEqual(flag, old);
      return !isSame || usesChangedSegment(flag?.rule, flag?.except);
    });
  }
}
