import type { Reader } from '../../rules/params';
import type { Entry, MapValue } from '../../rules/values';
import type { Problems } from '../problems';
import type { Variables } from './variables';

/** A mapping's entries by folded key. */
export type Keyed = Map<string, Entry>;

/** What the readers of a rule's parameters need from its `RuleReader`. */
export interface ParamReader extends Reader {
  readonly problems: Problems;
  readonly owner: string;
  readonly variables?: Variables;
  keyed(map: MapValue): Keyed;
  failUnknownKey(entry: Entry, known: readonly string[], otherwise: string): undefined;
}
