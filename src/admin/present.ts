// Flags and changes as the pages and the JSON show them.
import { patchData } from '../config/override-text';
import type { Change, RuleInput } from '../features/change';
import type { LiveFlags } from '../features/live-flags';
import type { Rule } from '../rules/filter';
import { isOverdue, type FlagDefinition } from '../rules/flag';
import { isRollout } from '../rules/rollout';
import { formatMinute } from '../rules/time';
import { ConfigError } from '../support/errors';
import { joinWords } from '../support/words';
import { digestOf } from '../features/digest';
import { alternatives } from './rule-editing';
import { whoMatches } from './rule-words';

export interface FlagSummary {
  name: string;
  title: string | null;
  description: string | null;
  owner: string | null;
  state: 'on' | 'off' | 'some';
  summary: string;
  rule: RuleInput;
  fileRule: RuleInput;
  revision: number;
  source: FlagDefinition['source'];
  differs: boolean;
  locked: boolean;
  expires: string | null;
  overdue: boolean;
}

/** Who has the flag, such as "25% of visitors in DE or FR". */
export function inWords(
  live: LiveFlags,
  { rule, except, variants, broken }: FlagDefinition,
): string {
  if (broken) return `Off, because ${broken}`;
  const who = (part: Rule): string => whoMatches(part, live.overrides.filters);
  const exceptions = alternatives(except)
    .slice(0, 6)
    .map((part) => `except ${who(part)}`)
    .join(', and ');
  if (rule.filter === 'disabled') return exceptions ? `Off (when on, ${exceptions})` : 'Off';
  const total = variants?.reduce((sum, { weight }) => sum + weight, 0) ?? 0;
  const shares = variants?.map(
    ({ name, weight }) => `${name} (${Math.round((weight / total) * 1000) / 10}%)`,
  );
  const words = [who(rule), exceptions, shares && `split into ${joinWords(shares, 'and', 6)}`];
  return words
    .filter(Boolean)
    .join(', ')
    .replace(/^./, (first) => first.toUpperCase());
}

/** `inWords` for an override, which may be old enough not to fit the file any more. */
export function overrideInWords(live: LiveFlags, name: string, override: RuleInput | null): string {
  const flag = definitionWith(live, name, override);
  if (flag) return inWords(live, flag) + (override === null ? ' (as in the file)' : '');
  return override === null ? 'As in the file' : JSON.stringify(override).slice(0, 300);
}

const UNSPOKEN_FIELDS = [
  'client',
  'title',
  'description',
  'owner',
  'expires',
  'permanent',
  'variantsBy',
  'variantsSeed',
] as const;

/** What an override would change that `inWords` does not show. */
export function unspokenEffects(
  live: LiveFlags,
  name: string,
  override: RuleInput | null,
): string | undefined {
  const [now, next] = [
    live.snapshot.definitions.flags.get(name),
    definitionWith(live, name, override),
  ];
  if (!now || !next) return undefined;
  const seeds = ({ rule }: FlagDefinition): unknown[] =>
    live.overrides.filters
      .flatten(rule)
      .filter(isRollout)
      .map((part) => part.seed ?? name);
  const values = ({ variants }: FlagDefinition): string =>
    JSON.stringify(variants?.map(({ value }) => value));
  const effects = [
    ...UNSPOKEN_FIELDS.filter((field) => now[field] !== next[field]).map((field) => `"${field}"`),
    seeds(now).length > 0 &&
      seeds(next).some((seed) => !seeds(now).includes(seed)) &&
      'which visitors are in the rollout',
    now.variants && next.variants && values(now) !== values(next) && "the variants' values",
  ].filter((effect) => typeof effect === 'string');
  return effects.length > 0 ? `This also changes ${joinWords(effects, 'and')}.` : undefined;
}

/** `undefined` for an override that is too old to fit the file. */
export function definitionWith(
  live: LiveFlags,
  name: string,
  override: RuleInput | null,
): FlagDefinition | undefined {
  try {
    return live.overrides.file.flags.has(name)
      ? live.overrides.definitionWith(name, override)
      : undefined;
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

/** What decides the flag's answers, as it would be written in the file. */
export function ruleOf({
  rule,
  except,
  variants,
  variantsBy,
  variantsSeed,
}: FlagDefinition): RuleInput {
  const fields = Object.entries({ except, variants, variantsBy, variantsSeed });
  return patchData({
    rule,
    ...Object.fromEntries(fields.filter(([, value]) => value !== undefined)),
  });
}

export function differsFromFile(live: LiveFlags, flag: FlagDefinition): boolean {
  return (
    flag.source === 'override' &&
    digestOf(flag) !== digestOf(live.overrides.file.flags.get(flag.name)!)
  );
}

export function presentFlag(live: LiveFlags, flag: FlagDefinition): FlagSummary {
  const { name, rule, except, source } = flag;
  const fileRule = ruleOf(live.overrides.file.flags.get(name)!);
  return {
    name,
    title: flag.title ?? null,
    description: flag.description ?? null,
    owner: flag.owner ?? null,
    state:
      rule.filter === 'disabled' ? 'off' : rule.filter === 'enabled' && !except ? 'on' : 'some',
    summary: inWords(live, flag),
    rule: source === 'override' ? live.lastChange(name)!.after! : fileRule,
    fileRule,
    revision: live.revisionOf(name),
    source,
    differs: differsFromFile(live, flag),
    locked: flag.locked ?? false,
    expires: flag.expires ?? null,
    overdue: isOverdue(flag),
  };
}

type Edit = Pick<Change, 'name' | 'before' | 'after' | 'created'>;

export function withWords<Shown extends Edit>(
  live: LiveFlags,
  edit: Shown,
): Shown & Record<'was' | 'now' | 'when', string> {
  const [was, now] = [edit.before, edit.after].map((each) =>
    overrideInWords(live, edit.name, each),
  );
  return { ...edit, was: was!, now: now!, when: formatMinute(edit.created) };
}

/** The flags that ask for this one, directly or through a segment. */
export function dependentsOf(live: LiveFlags, name: string): string[] {
  const { flags, segments } = live.snapshot.definitions;
  const { filters } = live.overrides;
  const viaSegment = new Map<string, boolean>();
  const asks = (rule: Rule | undefined): boolean =>
    filters.flatten(rule).some((part) => {
      const target = filters.find(part.filter)!.refersTo?.(part);
      if (target?.kind !== 'segment') return target?.name === name;
      if (!viaSegment.has(target.name))
        viaSegment.set(target.name, asks(segments.get(target.name)));
      return viaSegment.get(target.name)!;
    });
  return [...flags.values()]
    .filter((flag) => asks(flag.rule) || asks(flag.except))
    .map((flag) => flag.name);
}
