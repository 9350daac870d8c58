import { askApp } from '../rules/callbacks';
import type { Test } from '../rules/filter';
import { wasAdded } from '../rules/filters/added';
import type { CompiledFlag } from '../rules/flag';
import type { Snapshot } from './snapshot';

/** What a preview link makes of its flag: on, off, or on with this variant. */
export type LinkAnswer = boolean | string;

export type Links = ReadonlyMap<string, { readonly answer: LinkAnswer }>;

/** What one set has beyond the snapshot: tests given to `add`, and the answers of preview links. */
export class Additions {
  readonly tests = new Map<string, Test>();
  links: Links = new Map();

  add(name: string, test: () => unknown): void {
    const earlier = this.tests.get(name);
    this.tests.set(
      name,
      (evaluation) =>
        (!earlier || earlier(evaluation, name)) && askApp('the test given to add()', test),
    );
  }

  /** The flag as this set has it, so that it can be answered like any other. */
  flagIn(snapshot: Snapshot, name: string): CompiledFlag | undefined {
    let flag = snapshot.flags.get(name);
    if (flag && this.links.has(name)) flag = linked(flag, this.links.get(name)!.answer);
    if (!this.tests.has(name)) return flag;
    if (!flag) return undeclared(name, snapshot.flags.size + [...this.tests.keys()].indexOf(name));
    if (flag.definition.forced) return { ...flag, personal: true };
    const declared = flag.test;
    const test: Test = (evaluation) =>
      declared(evaluation, name) && wasAdded.test(evaluation, name);
    return { ...flag, test, constant: undefined, personal: true };
  }
}

function linked(flag: CompiledFlag, answer: LinkAnswer): CompiledFlag {
  const isOn = answer !== false;
  const variant = flag.definition.variants?.find(({ name }) => name === answer);
  return {
    ...flag,
    rule: { test: () => isOn, reason: () => 'the visitor holds a preview link' },
    test: (evaluation) => isOn && !flag.except?.test(evaluation, flag.name),
    constant: undefined,
    variants: variant ? { personal: true, pick: () => variant } : flag.variants,
  };
}

function undeclared(name: string, slot: number): CompiledFlag {
  return {
    name,
    slot,
    definition: { name, rule: { filter: 'added' }, source: 'file' },
    test: wasAdded.test,
    constant: undefined,
    rule: wasAdded,
    except: undefined,
    variants: undefined,
    personal: true,
    previewable: false,
    dependent: false,
  };
}
