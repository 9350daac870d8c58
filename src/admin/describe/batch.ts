// Changes that are stored together, as an import's are. Each is judged with the others.
import { dependentsAmong } from '../../features/dependents';
import type { Engine } from '../../features/engine';
import type { FlagDefinition } from '../../rules/flag';
import type { FlagsBySide } from './losses';

export type Sides = readonly [before: FlagDefinition, after: FlagDefinition];

export interface Batch {
  flags: FlagsBySide;
  /** Those that a change's description must speak for, as they have none of their own. */
  dependentsOf(name: string): string[];
}

/** For a change that is made by itself. */
export function alone({ flags, snapshot, filters }: Engine): Batch {
  const dependentsOf = dependentsAmong(flags.values(), snapshot.definitions.segments, filters);
  return { flags: { before: flags, after: flags }, dependentsOf };
}

export function batchOf(engine: Engine, changes: readonly Sides[]): Batch {
  const [before, after] = [new Map(engine.flags), new Map(engine.flags)];
  for (const [old, now] of changes) {
    before.set(old.name, old);
    after.set(now.name, now);
  }
  const { segments } = engine.snapshot.definitions;
  const dependentsOf = dependentsAmong(after.values(), segments, engine.filters);
  return {
    flags: { before, after },
    dependentsOf: (name) => dependentsOf(name).filter((it) => before.get(it) === after.get(it)),
  };
}

/** For a changed flag, the other changed ones that have a say in it or in a flag that depends on it. */
export type Links = (name: string) => string[];

export function linksAmong(engine: Engine, changes: readonly Sides[]): Links {
  const dependentsOf = dependentsAmong(
    [...engine.flags.values(), ...changes.map(([, now]) => now)],
    engine.snapshot.definitions.segments,
    engine.filters,
  );
  const reachOf = (name: string): string[] => [name, ...dependentsOf(name)];
  const sources = new Map<string, string[]>();
  for (const [{ name }] of changes) {
    for (const each of reachOf(name)) {
      if (!sources.has(each)) sources.set(each, []);
      sources.get(each)!.push(name);
    }
  }
  return (name) =>
    [...new Set(reachOf(name).flatMap((each) => sources.get(each)!))].filter((it) => it !== name);
}
