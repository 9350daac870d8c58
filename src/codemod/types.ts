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
   * is a call of ours that reads nothing, and `text` is the name where no parser has explained it.
   */
  kind: 'read' | 'add' | 'item' | 'style' | 'page' | 'mention' | 'text';
  /** Why it may have nothing to do with flags, and how to settle that. */
  doubt?: string;
  /** In doubt, but spelt so like ours that an undeclared name is worth a note. */
  guessed?: boolean;
  /** For an `item`, the name of the variable or property that holds its list. */
  list?: string;
  /** The constant by which the name came. */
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
  explained?: Range[];
  /** It calls `featureClasses()` with no names. */
  showsClientFlags?: boolean;
  /** The names of the lists that it passes through `enabledItems`. */
  itemLists?: string[];
  /** See `Conventions`. */
  shadows?: string[];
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
  /** Our template helpers that the app's scripts replace. `in features` is for one page's local. */
  shadows: ReadonlySet<string>;
  /** The config's file name, by which the app's other `Features` are told from this one. */
  configName: string;
  /** Some script, or the browser, gets the flags as a list, and so may read one as a plain key. */
  listsFlags: boolean;
  /** Some router has a `param()` callback, which runs for every route with that parameter. */
  hasParamCallbacks: boolean;
}

/** The answer that a retired flag gives from now on. */
export interface Fixed extends Conventions {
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
  /** The locals that now always have one value, and the template that gets each. */
  settledLocals?: { template: string; local: string }[];
}

export interface Language {
  /** Both throw `Unparsable`. */
  scan(file: SourceFile, conventions: Conventions): Scan;
  /** What it can't rewrite with certainty it leaves, for `scan` to find again. */
  retire(file: SourceFile, fixed: Fixed): Retired;
}

export class Unparsable extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}
