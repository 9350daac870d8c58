// Says what is still there after the rewrites, why, and what to do about it.
import type { Scanned } from '../../codemod/scan';
import { OTHER_SIDE } from '../../codemod/script/forcing';
import type { Note, Retired, Retirement, Use } from '../../codemod/types';

/** Something that keeps the flag in the config. */
export interface Leftover extends Note {
  /** It may not be the flag, and the user can say with --force that it is not. */
  isDoubt?: boolean;
}

type Reason = Pick<Leftover, 'message' | 'isDoubt'>;

export interface Reasons extends Pick<Retired, 'obstacles'> {
  /** Why the file as a whole was not rewritten. Its message starts with a clause. */
  refusal?: Reason;
}

export const byHand = ({ on }: Retirement): string =>
  `Rewrite it by hand as if the flag were ${on ? 'on' : 'off'}.`;

function reasonFor(use: Use, { refusal, obstacles }: Reasons, flag: Retirement): Reason {
  if (use.name === undefined) {
    const fix =
      'Check that it never is. If this is your own function for reading flags, name it as a wrapper.';
    return {
      message: `This name can't be worked out, and may be the flag's. ${fix}`,
      isDoubt: true,
    };
  }
  if (use.doubt) return { message: `This may be a use of the flag. ${use.doubt}`, isDoubt: true };
  const isDoubt = refusal?.isDoubt || (use.kind === 'item' && !flag.itemLists.has(use.list));
  if (refusal) return { message: `This use was not rewritten: ${refusal.message}`, isDoubt };

  const obstacle = obstacles?.get(use.offset) ?? 'the code around it would change its meaning';
  if (obstacle === OTHER_SIDE) return { message: obstacle };
  const choose =
    flag.variant === undefined ? ' If it reads the variant, choose one with --variant.' : '';
  const message = `This use can't be rewritten with certainty: ${obstacle}. ${byHand(flag)}${choose}`;
  return { message, isDoubt };
}

export function leftoversIn(file: Scanned, reasons: Reasons, flag: Retirement): Leftover[] {
  const { path, text, failure } = file;
  const left = file.uses
    .filter(({ name }) => name === undefined || name === flag.name)
    .map((use) => ({ path, text, offset: use.offset, ...reasonFor(use, reasons, flag) }))
    .sort((a, b) => a.offset - b.offset);
  if (!failure) return left;
  const message = `This file does not parse, so it was not touched: ${failure.message.replace(/\.?$/, '.')} Mend it, or look for the flag in it yourself.`;
  return [{ path, text, offset: failure.offset, message, isDoubt: true }, ...left];
}
