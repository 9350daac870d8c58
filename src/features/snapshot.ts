import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../config/read-config';
import { Compiler } from '../rules/compile';
import type { CompiledFlag } from '../rules/flag';
import type { FilterRegistry } from '../rules/registry';

/** Every flag, compiled. It never changes: a change swaps in a new one. */
export class Snapshot {
  readonly flags: ReadonlyMap<string, CompiledFlag>;
  readonly previewable: readonly CompiledFlag[];
  readonly clientNames: readonly string[];

  constructor(config: Config, filters: FilterRegistry) {
    this.flags = new Compiler(filters, config.flags).flags;
    const all = [...this.flags.values()];
    this.previewable = all.filter((flag) => flag.previewable);
    this.clientNames = all.filter((flag) => flag.definition.client).map((flag) => flag.name);
  }

  namesChangedSince(earlier: Snapshot): string[] {
    return [...new Set([...this.flags.keys(), ...earlier.flags.keys()])].filter(
      (name) =>
        !isDeepStrictEqual(this.flags.get(name)?.definition, earlier.flags.get(name)?.definition),
    );
  }
}
