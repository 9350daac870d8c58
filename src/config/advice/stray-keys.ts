// A line at the wrong depth is still valid YAML, and often a valid config with another meaning.
import { FIELD_NAMES, FIELDS } from '../../rules/fields';
import { boolean, parseBoolean, rule, type Param } from '../../rules/params';
import type { FilterRegistry } from '../../rules/registry';
import type { Entry, Value } from '../../rules/values';
import { fold, nearest, quote } from '../../support/words';
import type { Problems } from '../problems';
import { isSection, sectionOf } from '../sections';

export const USUAL_ENVIRONMENTS = ['development', 'test', 'production'];

const ENVIRONMENT_NAMES = [...USUAL_ENVIRONMENTS, 'staging', 'dev', 'prod', 'stage'];
const DISTINCTIVE_FILTERS = ['enabled', 'disabled', 'loggedin', 'optin', 'optout'];

const fieldsThatTake = ({ schema }: Param<unknown>): string[] =>
  FIELD_NAMES.filter((name) => FIELDS[name].schema === schema).map(fold);

/** Without its indentation, a flag's key is a valid flag if its value can pass for a rule. */
const RULE_KEYS = ['filter', ...fieldsThatTake(rule)];
const BOOLEAN_KEYS = fieldsThatTake(boolean);

/** Lines that were likely meant for some flags or segments, and are not read as part of them. */
export interface Stray {
  message: string;
  flags?: readonly Entry[];
  segment?: Entry;
  /** They were meant for another environment than the one in force. */
  isElsewhere?: boolean;
}

const inside = (value?: Value): readonly Entry[] => (value?.kind === 'map' ? value.entries : []);

/** Whether `key` is the environment's name, or a short or misspelt form of it. */
function resembles(key: string, environment: string): boolean {
  const isShortForm = key.length > 2 && fold(environment).startsWith(fold(key));
  return isShortForm || nearest(key, [environment]) !== undefined;
}

const isHeadingOfEnvironments = (key: string): boolean =>
  nearest(key, ['environments', 'envs']) !== undefined;

/** Whether a top-level key that is not a section may have been meant to set flags. */
export function maySetFlags(key: string, environment = ''): boolean {
  return (
    isHeadingOfEnvironments(key) || [...ENVIRONMENT_NAMES, fold(environment)].includes(fold(key))
  );
}

export class StrayFinder {
  readonly #strays: Stray[] = [];
  readonly #top: readonly Entry[];
  /** By folded name. */
  readonly #environments: Map<string, Entry>;
  readonly #declared: Set<string>;

  constructor(
    root: Value,
    private readonly problems: Problems,
    private readonly filters: FilterRegistry,
    private readonly environment: string | undefined,
  ) {
    this.#top = inside(root);
    this.#environments = new Map(this.#section('environments').map((it) => [fold(it.key), it]));
    this.#declared = new Set(this.#section('features').map(({ key }) => key));
  }

  findAll(): Stray[] {
    this.#checkBlock(this.#section('features'), 'flag');
    this.#checkBlock(this.#section('segments'), 'segment');
    this.#top.forEach((entry, index) => {
      if (isSection(entry.key)) return;
      this.#checkAfterSection(entry, this.#top[index - 1]);
      this.#checkIsNoEnvironment(entry);
    });
    // These need no entry, so nothing else would notice `prod:` or `producton:`.
    for (const name of USUAL_ENVIRONMENTS) {
      const isChecked = this.environment === undefined || this.#isInForce(name);
      if (isChecked && !this.#listed(name)) this.#checkLookalikes(name);
    }
    return this.#strays;
  }

  #section(name: string): readonly Entry[] {
    return inside(this.#top.find(({ key }) => sectionOf(key) === name)?.value);
  }

  #listed(environment: string): Entry | undefined {
    return this.#environments.get(fold(environment));
  }

  #isInForce(key: string): boolean {
    return this.environment !== undefined && fold(key) === fold(this.environment);
  }

  #add(at: Entry, stray: Stray): void {
    this.problems.mistake(at.place, stray.message);
    this.#strays.push(stray);
  }

  /** A flag's own key that has lost one level of indentation is read as the next flag. */
  #checkBlock(entries: readonly Entry[], noun: 'flag' | 'segment'): void {
    let above: Entry | undefined;
    for (const entry of entries) {
      const { key, place } = entry;
      const isRule = RULE_KEYS.includes(fold(key));
      if (!above || !(isRule || (noun === 'flag' && BOOLEAN_KEYS.includes(fold(key))))) {
        above = entry;
        continue;
      }
      const fix = `If it belongs to ${quote(above.key)}, indent it. If not, make it the first ${noun}.`;
      const message = `${quote(key)} is read as a ${noun}. ${fix}`;
      const meantFor = noun === 'flag' ? { flags: [above] } : { segment: above };
      if (isRule) this.#add(entry, { message, ...meantFor });
      else this.problems.warn(place, message);
    }
  }

  /** The last line of a section, if it has lost all its indentation, is a key of the app's. */
  #checkAfterSection(entry: Entry, before: Entry | undefined): void {
    const section = before && sectionOf(before.key);
    const last = section && inside(before.value).at(-1);
    if (!last) return;
    const { key, value } = entry;
    const isExcept = fold(key) === 'except';
    const isFlag =
      value.kind === 'scalar' &&
      DISTINCTIVE_FILTERS.includes(fold(value.text)) &&
      (section === 'features' || (section === 'environments' && this.#declared.has(key)));
    if (!isExcept && !isFlag) return;
    const fix = `Indent it, or if it is the app's own, move it above "${section}".`;
    const message = `${quote(key)} is outside "${section}", so it is ignored. ${fix}`;
    if (section === 'segments') return this.#add(entry, { message, segment: last });
    const owners = section === 'features' ? [last] : inside(last.value).slice(-1);
    const isElsewhere = section === 'environments' && !this.#isInForce(last.key);
    this.#add(entry, { message, flags: isExcept ? owners : [entry], isElsewhere });
  }

  /** Ignored as the app's own keys, these would leave production with development's rules. */
  #checkIsNoEnvironment(entry: Entry): void {
    const { key, place, value } = entry;
    if (!maySetFlags(key, this.environment) && !this.#listed(key)) return;

    const isHeading = isHeadingOfEnvironments(key);
    const blocks = isHeading ? inside(value) : [entry];
    const count = blocks.flatMap((block) => inside(block.value)).length;
    const known = blocks.flatMap((block) => this.#flagsSetIn(block)).length;
    // An app's own `production:` block may well share one key, such as `debug`, with a flag.
    if (known === 0 || known * 2 < count) return;
    const cause = `${quote(key)} sets flags, but is not read.`;
    const fix = isHeading ? 'Did you mean "environments"?' : 'Indent it under "environments".';
    if (isHeading && known === count) return this.problems.error(place, `${cause} ${fix}`);
    const message = `${cause} ${fix} If it is the app's own, give those flags entries there too.`;
    for (const block of blocks) {
      const isElsewhere = this.environment === undefined || !resembles(block.key, this.environment);
      this.#add(entry, { message, flags: this.#flagsSetIn(block), isElsewhere });
    }
  }

  /** Those that the block seems to give a rule, and that the real environment does not mention. */
  #flagsSetIn(block: Entry): Entry[] {
    const settled = new Set(inside(this.#listed(block.key)?.value).map(({ key }) => key));
    return inside(block.value).filter(
      ({ key, value }) => this.#declared.has(key) && !settled.has(key) && this.#mayBeRule(value),
    );
  }

  /** An app's own setting, such as `search: { host: … }`, may only share its name with a flag. */
  #mayBeRule(value: Value): boolean {
    if (value.kind === 'list')
      return value.items.some((item) => item.kind !== 'list' && this.#mayBeRule(item));
    if (value.kind === 'scalar')
      return parseBoolean(value) !== undefined || !!nearest(value.text, this.filters.names);
    return value.entries.some(
      ({ key }) => [...RULE_KEYS, 'env'].includes(fold(key)) || this.filters.find(key),
    );
  }

  /** An entry such as `prod:` was likely meant for `production`, if that has none. */
  #checkLookalikes(environment: string): void {
    for (const entry of this.#environments.values()) {
      const flags = inside(entry.value);
      if (flags.length === 0 || !resembles(entry.key, environment)) continue;
      const cause = `${quote(entry.key)} does not apply when the environment is "${environment}".`;
      const message = `${cause} Rename it, or add an empty entry for "${environment}".`;
      this.#add(entry, { message, flags, isElsewhere: !this.#isInForce(environment) });
    }
  }
}
