import { askApp } from '../rules/callbacks';
import type { Condition, Test } from '../rules/filter';
import { wasAdded } from '../rules/filters/added';
import type { CompiledFlag } from '../rules/flag';
import type { Snapshot } from './snapshot';

const HAS_LINK: Condition = { test: () => true, reason: () => 'the visitor holds a preview link' };

/** What one set has beyond the snapshot: tests given to `add`, and flags that a link turns on. */
export class Additions {
  readonly tests = new Map<string, Test>();
  linked: ReadonlySet<string> = new Set();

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
    if (flag && this.linked.has(name)) {
      const { except } = flag;
      const test: Test = (evaluation) => !except?.test(evaluation, name);
      flag = { ...flag, rule: HAS_LINK, test, constant: undefined };
    }
    if (!this.tests.has(name)) return flag;
    if (!flag) return undeclared(name, snapshot.flags.size + [...this.tests.keys()].indexOf(name));
    if (flag.definition.forced) return { ...flag, personal: true };
    const declared = flag.test;
    const test: Test = (evaluation) =>
      declared(evaluation, name) && wasAdded.test(evaluation, name);
    return { ...flag, test, constant: undefined, personal: true };
  }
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
