import type { Reader } from '../../rules/params';
import type { Problems } from '../problems';
import type { Variables } from './variables';

export type { Keyed } from '../../rules/params';

/** What the readers of a rule's parameters need from its `RuleReader`. */
export interface ParamReader extends Reader {
  readonly problems: Problems;
  readonly owner: string;
  readonly variables?: Variables;
}
