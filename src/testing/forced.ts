import type { ForcedAnswers } from '../evaluation/additions';
import type { Definitions, FlagDefinition } from '../rules/flag';

export function withForced(definitions: Definitions, answers: ForcedAnswers): Definitions {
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
