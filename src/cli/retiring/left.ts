// Says what is still there after the rewrites, why, and what to do about it.
import type { Scanned } from '../../codemod/project';
import { OTHER_SIDE } from '../../codemod/script/forcing';
import type { Fixed, Note, Use } from '../../codemod/types';

export interface Left extends Note {
  /** Otherwise it may not be the flag, and the user can say that it is not. */
  isCertain: boolean;
}

export interface Circumstances {
  /** Why the file as a whole was not rewritten, as a clause, and what to do, as a sentence. */
  held?: { cause: string; fix: string; isDoubt?: boolean };
  obstacles?: ReadonlyMap<number, string>;
}

export const byHand = ({ on }: Fixed): string =>
  `Rewrite it by hand as if the flag were ${on ? 'on' : 'off'}.`;

function describe(
  use: Use,
  { held, obstacles }: Circumstances,
  fixed: Fixed,
): [string, isCertain: boolean] {
  if (use.name === undefined) {
    const fix =
      'Check that it never is. If this is your own function for reading flags, name it as a wrapper.';
    return [`This name can't be worked out, and may be the flag's. ${fix}`, false];
  }
  if (use.doubt) return [`This may be a use of the flag. ${use.doubt}`, false];
  const isCertain = use.kind !== 'item' || fixed.itemLists.has(use.list);
  if (held)
    return [`This use was not rewritten: ${held.cause}. ${held.fix}`, isCertain && !held.isDoubt];

  const obstacle = obstacles?.get(use.offset) ?? 'the code around it would change its meaning';
  if (obstacle === OTHER_SIDE) return [obstacle, true];
  const variant =
    fixed.variant === undefined ? ' If it reads the variant, choose one with --variant.' : '';
  return [
    `This use can't be rewritten with certainty: ${obstacle}. ${byHand(fixed)}${variant}`,
    isCertain,
  ];
}

export function leftIn(file: Scanned, circumstances: Circumstances, fixed: Fixed): Left[] {
  const { path, text, failure } = file;
  const uses = file.uses.filter(({ name }) => name === undefined || name === fixed.name);
  const left = uses.map((use) => {
    const [message, isCertain] = describe(use, circumstances, fixed);
    return { path, text, offset: use.offset, message, isCertain };
  });
  if (!failure) return left.sort((a, b) => a.offset - b.offset);
  const message = `This file does not parse, so it was not touched: ${failure.message.replace(/\.?$/, '.')} Mend it, or look for the flag in it yourself.`;
  return [{ path, text, offset: failure.offset, message, isCertain: false }, ...left];
}
