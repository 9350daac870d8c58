export interface SourceFile {
  /** Absolute. */
  path: string;
  text: string;
}

/** A place where a flag is named. */
export interface Use {
  offset: number;
  /** `undefined` when it can't be worked out without running the code. */
  name: string | undefined;
  /** `item` is the `feature` of a list item, and `page` puts the flag's class on the page. */
  kind: 'read' | 'add' | 'item' | 'style' | 'page' | 'mention';
  /** It may have nothing to do with flags, like `.has()` on an object of unknown type. */
  doubtful?: boolean;
  /** Taken for ours by a parameter's name alone, so an undeclared name is no proof of a mistake. */
  guessed?: boolean;
  /** For an `item`, the name of the variable or property that holds its list. */
  list?: string;
}

export interface Scan {
  uses: Use[];
  /** It calls `featureClasses()` with no names. */
  showsClientFlags?: boolean;
  /** The names of the lists that it passes through `enabledItems`. */
  itemLists?: string[];
}

/** The answer that a retired flag gives from now on. */
export interface Fixed {
  name: string;
  on: boolean;
  /** `null` for no variant, and `undefined` when there are several and none was chosen. */
  variant: { name: string; value?: unknown } | null | undefined;
  /** The names of the lists that the project's templates pass through `enabledItems`. */
  itemLists: ReadonlySet<string | undefined>;
  /** The app's Nunjucks options, as far as its code shows them. */
  trimBlocks: boolean;
  lstripBlocks: boolean;
}

export interface Language {
  /** Both throw `Unparsable`. */
  scan(file: SourceFile): Scan;
  /** The new text. What it can't rewrite with certainty it leaves, for `scan` to find again. */
  retire(file: SourceFile, fixed: Fixed, hint: (message: string) => void): string;
}

export class Unparsable extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

/** Stand in for the flag while code is simplified, so that the code's own constants are left be. */
export const MARK_ON = '__retired_flag_on__';
export const MARK_OFF = '__retired_flag_off__';

export const mark = (on: boolean): string => (on ? MARK_ON : MARK_OFF);

export function markValue(name: unknown): boolean | undefined {
  return name === MARK_ON ? true : name === MARK_OFF ? false : undefined;
}

export const withoutMarks = (text: string): string =>
  text.replaceAll(MARK_ON, 'true').replaceAll(MARK_OFF, 'false');

export const MARK_LEFT_HINT =
  'A condition now has a plain true or false in it, which could not be dropped safely.';
