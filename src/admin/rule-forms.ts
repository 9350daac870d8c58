// The one-step choices on a flag's page: what their fields start as, and the rule that each makes.
import { printRule } from '../config/print-yaml';
import type { FlagPatch } from '../config/read-flag';
import { parseOverride, patchData } from '../config/override-text';
import { readOverrideData } from '../config/read-override';
import type { Change, RuleInput } from '../features/change';
import type { Engine } from '../features/engine';
import type { Rule } from '../rules/filter';
import type { FlagDefinition } from '../rules/flag';
import { ROLLOUTS } from '../rules/rollout';
import { parseTime } from '../rules/time';
import { definitionWith } from './present';
import { badRequest, refusalOf, type Refusal } from './refusals';
import { alternatives, anyOf, find, isConstant, narrowed, replace } from './rule-editing';
import { whoMatches } from './rule-words';

/** A launch moves on from these, so by default a percentage replaces them. */
const STAGES = ['admin', 'usergroup', 'users', 'opt-in', 'opt-out'];
const PLAIN: Record<string, string> = {
  off: 'disabled',
  admins: 'admin',
  'opt-in': 'opt-in',
  'opt-out': 'opt-out',
  everyone: 'enabled',
};
const CHANGES_TO_LOOK_BACK = 1000;

type Field = (name: string) => string;

/** At least `shown` changes, and more if the forms need them. A store that is down is no error. */
export async function historyFor(
  engine: Engine,
  { name, rule }: FlagDefinition,
  shown = 0,
): Promise<Change[] | Refusal> {
  const limit = rule.filter === 'disabled' ? CHANGES_TO_LOOK_BACK : shown;
  return limit === 0 ? [] : engine.history({ name, limit }).catch(refusalOf);
}

export class RuleForms {
  private constructor(
    private readonly engine: Engine,
    private readonly flag: FlagDefinition,
    /** What a new percentage or schedule goes into. */
    private readonly base: Rule,
  ) {}

  /** `history` is from `historyFor`. After "off", a form goes back to the conditions from before. */
  static for(engine: Engine, flag: FlagDefinition, history: Change[] | Refusal): RuleForms {
    if (flag.rule.filter !== 'disabled') return new RuleForms(engine, flag, flag.rule);
    const { name } = flag;
    const changes = [engine.live.lastChange(name), ...(Array.isArray(history) ? history : [])];
    const overrides = changes.map((change) => change?.before ?? null);
    let earlier: Rule | undefined;
    overrides.some(
      (each) =>
        (earlier = definitionWith(engine.live, name, each)?.rule) && earlier.filter !== 'disabled',
    );
    return new RuleForms(engine, flag, earlier ?? flag.rule);
  }

  /** What the page needs: each field's starting value, and what a choice would keep. */
  get form(): Record<string, unknown> {
    const { rule, except } = this.flag;
    const rollouts = find(this.base, ROLLOUTS);
    const schedules = find(this.base, ['schedule']);
    const exceptions = alternatives(except);
    const otherExceptions = anyOf(exceptions.filter((each) => !isList(each)));
    const hasOneRollout = rollouts.length === 1;
    return {
      values: {
        // Only when it is the whole rule, since choosing it replaces the rest.
        groups: listed([rule], 'usergroup').join('\n'),
        users: listed([rule], 'users').join('\n'),
        percentage: hasOneRollout ? (rollouts[0]!.percentage ?? '') : '',
        start: forInput(schedules[0]?.start),
        end: forInput(schedules[0]?.end),
        exceptGroups: listed(exceptions, 'usergroup').join('\n'),
        exceptUsers: listed(exceptions, 'users').join('\n'),
        keepForPercentage: !alternatives(this.base).every(({ filter }) => STAGES.includes(filter)),
        keepForSchedule: true,
        raw: printRule(patchData({ ...this.#fields(), rule, ...(except && { except }) })),
      },
      percentage: {
        isAmbiguous: rollouts.length > 1,
        within: hasOneRollout && rollouts[0] !== this.base && this.#who(this.base),
        canKeep: rollouts.length === 0 && !isConstant(this.base) && this.#who(this.base),
      },
      schedule: {
        isAmbiguous: schedules.length > 1,
        canKeep: schedules.length === 0 && !isConstant(this.base) && this.#who(this.base),
      },
      otherExceptions: otherExceptions && this.#who(otherExceptions),
    };
  }

  /** The override that a submitted choice asks for. */
  override(choice: string, field: Field): RuleInput {
    if (choice === 'raw') return this.#raw(field('raw'));
    if (choice !== 'exceptions')
      return patchData({ ...this.#fields(), rule: this.#rule(choice, field) });
    // The rule is named only if it was already, so that the file's can still change beneath.
    return patchData({ ...this.#stored(), except: this.#exceptions(field) ?? null });
  }

  #rule(choice: string, field: Field): Rule {
    const { rule } = this.flag;
    if (Object.hasOwn(PLAIN, choice)) return { filter: PLAIN[choice]! };
    if (choice === 'groups' || choice === 'users') {
      const filter = choice === 'groups' ? 'usergroup' : 'users';
      const names = split(field(choice), listed([rule], filter));
      if (names.length > 0) return { filter, [filter]: names };
      throw badRequest(
        `Name at least one ${choice === 'groups' ? 'group' : 'user'}, or choose Off.`,
      );
    }
    if (choice === 'percentage') {
      const typed = field('percentage').trim().replace(/\s*%$/, '');
      if (!/^\d*\.?\d+$/.test(typed) || Number(typed) > 100) {
        throw badRequest('The percentage must be a number from 0 to 100, such as 25 or 0.5.');
      }
      const build = (old?: Rule): Rule => ({
        filter: 'percentage',
        percentage: Number(typed),
        ...only(old, ['by', 'seed']),
      });
      return put(this.base, ROLLOUTS, build, field('keepForPercentage') !== '');
    }
    if (choice === 'schedule') {
      const times = {
        filter: 'schedule',
        start: field('start') || undefined,
        end: field('end') || undefined,
      };
      const build = (): Rule => ({ filter: 'schedule', ...only(times, ['start', 'end']) });
      return put(this.base, ['schedule'], build, field('keepForSchedule') !== '');
    }
    throw badRequest('That is not one of the choices. Go back, and reload the page.');
  }

  #exceptions(field: Field): Rule | undefined {
    const current = alternatives(this.flag.except);
    const lists = Object.entries({ usergroup: 'exceptGroups', users: 'exceptUsers' })
      .map(([filter, name]) => ({ filter, names: split(field(name), listed(current, filter)) }))
      .filter(({ names }) => names.length > 0)
      .map(({ filter, names }) => ({ filter, [filter]: names }));
    return anyOf([...current.filter((each) => !isList(each)), ...lists]);
  }

  #raw(text: string): RuleInput {
    const { filters, file } = this.engine.live.overrides;
    const data = parseOverride(this.flag.name, text, filters);
    // The box showed the exceptions, so deleting them there must not bring back the file's.
    const mustClear =
      file.flags.get(this.flag.name)!.except && (typeof data === 'string' || !('except' in data));
    return mustClear
      ? { ...(typeof data === 'string' ? { filter: data } : data), except: null }
      : data;
  }

  #stored(): FlagPatch {
    const { name, source, broken } = this.flag;
    const { live } = this.engine;
    if (source !== 'override') return {};
    return broken
      ? { rule: this.flag.rule }
      : readOverrideData(name, live.lastChange(name)!.after, live.overrides.filters);
  }

  /** What the present override sets beside its rule, such as exceptions. */
  #fields(): FlagPatch {
    const fields = this.#stored();
    delete fields.rule;
    return fields;
  }

  #who(rule: Rule): string {
    return whoMatches(rule, this.engine.live.overrides.filters);
  }
}

/** Swaps the one such rule inside `base`. If there is none, it joins `base` or replaces it. */
function put(
  base: Rule,
  filters: readonly string[],
  build: (old?: Rule) => Rule,
  keep: boolean,
): Rule {
  const [old, another] = find(base, filters);
  if (another)
    throw badRequest(`This rule has more than one ${filters[0]}. Change it in the raw rule.`);
  if (old) return replace(base, old, build(old));
  return keep && !isConstant(base) ? narrowed(base, build()) : build();
}

const isList = ({ filter }: Rule): boolean => filter === 'users' || filter === 'usergroup';

const listed = (rules: readonly Rule[], filter: string): string[] =>
  rules.flatMap((rule) => (rule.filter === filter ? (rule[filter] as string[]) : []));

const only = (rule: Rule | undefined, keys: string[]): object =>
  Object.fromEntries(
    keys.filter((key) => rule?.[key] !== undefined).map((key) => [key, rule![key]]),
  );

/** By lines, commas and the spaces between numbers, but a name that is already listed stays whole, commas and all. */
function split(text: string, known: readonly string[]): string[] {
  const whole = new Set(known);
  const names = text
    .split('\n')
    .flatMap((line) =>
      whole.has(line) ? line : line.split(/[,;]|(?<=\d)\s+(?=\d)/).map((each) => each.trim()),
    );
  return [...new Set(names)].filter((name) => name !== '');
}

/** As a `datetime-local` input takes it, in UTC. */
function forInput(time: unknown): string {
  const iso = typeof time === 'string' ? new Date(parseTime(time)!).toISOString() : '';
  return iso.replace(/(:00)?\.000Z$|Z$/, '');
}
