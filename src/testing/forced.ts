import type { Definitions, FlagDefinition } from '../rules/flag';

/** Answers that a test has forced: on, off, or a variant's name. */
export type Forced = ReadonlyMap<string, boolean | string>;

export function withForced(definitions: Definitions, answers: Forced): Definitions {
  const flags = new Map(definitions.flags);
  for (const [name, answer] of answers) {
    const flag = definitions.flags.get(name);
    if (flag) flags.set(name, forcedFlag(flag, answer));
  }
  return { ...definitions, flags };
}

function forcedFlag(flag: FlagDefinition, answer: boolean | string): FlagDefinition {
  const isChosen = flag.variants?.some(({ name }) => name === answer);
  return {
    ...flag,
    rule: { filter: answer === false ? 'disabled' : 'enabled' },
    except: undefined,
    broken: undefined,
    forced: true,
    variants: isChosen
      ? flag.variants!.map((each) => ({ ...each, weight: Number(each.name === answer) }))
      : flag.variants,
  };
}
