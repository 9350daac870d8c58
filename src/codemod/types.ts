import type { Range } from './text';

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
  /**
   * `item` is the `feature` of a list item, and `page` puts the flag's class on the page. `mention`
   * is a call of ours that reads nothing, and `text` is a name that only the text search has found.
   */
  kind: 'read' | 'add' | 'item' | 'style' | 'page' | 'mention' | 'text';
  /** Why it may have nothing to do with flags. A use that has no doubt is certain. */
  doubt?: string;
  /** It is in doubt, but is spelt so like ours that an undeclared name is worth a note. */
  isLikely?: boolean;
  /** It is read through `express-features/browser`. */
  isInBrowser?: boolean;
  /** Its answer is fixed when its module loads, which is maybe before the store has. */
  isReadAtLoad?: boolean;
  /** For an `item`, the name of the variable or property that holds its list. */
  list?: string;
  /** The constant that holds the name, if the name is not written in place. */
  constant?: Constant;
}

export interface Constant {
  /** The file that defines it. */
  path: string;
  key: string;
}

export interface Scan {
  uses: Use[];
  /** Where a flag's name is surely something else, such as comments and imports. */
  unrelated?: Range[];
  /** The file calls `featureClasses()` with no names. */
  showsClientFlags?: boolean;
  /** The names of the lists that the file passes through `enabledItems`. */
  itemLists?: string[];
  /** What the file adds to the `shadowed` of `Conventions`. */
  shadowed?: string[];
}

/** A function of the app's own that takes a flag's name and returns whether it is on. */
export interface Wrapper {
  /** Such as `['flags', 'isOn']`. */
  words: string[];
  isAsync: boolean;
}

/** What must be known of the whole app to read one of its files. */
export interface Conventions {
  /** The flags to look for in plain text. */
  names: ReadonlySet<string>;
  wrappers: readonly Wrapper[];
  /**
   * The names of our template helpers that the app uses for something of its own. It has
   * `in features` if only some pages have their own `features`.
   */
  shadowed: ReadonlySet<string>;
  /** The config's file name, by which the app's other `Features` are told from this one. */
  configName: string;
  /** Some script, or the browser, gets the flags as a list, and so may read one as a plain key. */
  listsFlags: boolean;
}

/** A flag that is being retired, and the answer that it gives from now on. */
export interface Retirement extends Conventions {
  name: string;
  on: boolean;
  /** `null` for no variant, and `undefined` when there are several and none was chosen. */
  variant: { name: string; value?: unknown } | null | undefined;
  /** The names of the lists that the project's templates pass through `enabledItems`. */
  itemLists: ReadonlySet<string | undefined>;
  /** Some router has a `param()` callback, which runs for every route with that parameter. */
  hasParamCallbacks: boolean;
  /** The app's Nunjucks options, as far as its code shows them. */
  trimBlocks: boolean;
  lstripBlocks: boolean;
}

/** Something to tell the user about a place. `text` is the file as it was at that moment. */
export interface Note extends SourceFile {
  offset: number;
  message: string;
}

export interface Retired {
  text: string;
  hints?: Note[];
  /** Why each use that is still there was left, by its offset in the new text. */
  obstacles?: ReadonlyMap<number, string>;
}

/** Both methods throw `Unparsable`. */
export interface Language {
  scan(file: SourceFile, conventions: Conventions): Scan;
  /** Leaves what it can't rewrite with certainty, for `scan` to find again. */
  retire(file: SourceFile, flag: Retirement): Retired;
}

export class Unparsable extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

/** Runs `work`, and gives `undefined` if it meets a text that can't be parsed. */
export function unlessUnparsable<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof Unparsable) return undefined;
    throw error;
  }
}
