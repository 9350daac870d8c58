// A repository can hold several apps, each with flags of its own.
import { basename, dirname } from 'node:path';
import { flagOffsetsIn } from './config';
import { foldersUpFrom, isInside, isPackage } from './files';
import type { SourceFile } from './types';

/** The function is called, or is given another name. */
const CREATES = /\bcreateFeatures(\s*[(<]| as |: )/;
const CONFIG_FILE = /\.(ya?ml|jsonc?)$/;
/** Folders that hold a part of an app, and not a whole one. */
const INNER_FOLDER = /^(config|conf|settings|resources|main|src|server)$/;
const TEST_FOLDER = /^(_*tests?_*|spec|e2e|fixtures)$/;

export interface OtherApp {
  folder: string;
  flags: ReadonlySet<string>;
  /** Otherwise it may be part of ours, such as a folder of tests with a config for themselves. */
  isSurelyOther: boolean;
}

/** The folder that a config is for, going by its path alone. */
function homeOf(config: string): string {
  const folders = foldersUpFrom(dirname(config));
  return folders.find((each) => isPackage(each) || !INNER_FOLDER.test(basename(each)))!;
}

/** The package that a config is part of, or else its home. */
export function rootOf(config: string): string {
  const home = homeOf(config);
  return foldersUpFrom(home).slice(0, 3).find(isPackage) ?? home;
}

export class Apps {
  readonly #others: OtherApp[];
  /** The folder whose files are surely ours. */
  readonly #own: string;

  constructor(config: string, files: readonly SourceFile[]) {
    const [home, root] = [homeOf(config), rootOf(config)];
    const creators = files.filter(({ text }) => CREATES.test(text));
    const startsAtHome = creators.some(({ path }) => isInside(path, home));
    const isConfig = ({ path }: SourceFile): boolean =>
      CONFIG_FILE.test(path) &&
      (basename(path) === basename(config) ||
        /^features\./.test(basename(path)) ||
        creators.some(({ text }) => text.includes(basename(path))));

    const configured = files.filter(isConfig).flatMap(({ path, text }): OtherApp[] => {
      const itsRoot = rootOf(path);
      const isOwnPackage = isPackage(itsRoot) && !isInside(root, itsRoot);
      const folder = isOwnPackage ? itsRoot : homeOf(path);
      const flags = new Set(flagOffsetsIn(text).keys());
      // A config in a folder with no app of its own, such as `config/staging`, is for the package.
      const isOurs = folder === home || (folder === root && !startsAtHome);
      if (isOurs || flags.size === 0) return [];
      const hasOwnCode = creators.some((each) => isInside(each.path, folder));
      const isApart =
        !TEST_FOLDER.test(basename(folder)) && (hasOwnCode || !isInside(folder, home));
      return [{ folder, flags, isSurelyOther: isOwnPackage || isApart }];
    });
    // These may have their config in their code, or may be told where ours is.
    const unconfigured = creators
      .filter(({ text }) => !text.includes(basename(config)))
      .map(({ path }) => foldersUpFrom(dirname(path)).find(isPackage) ?? root)
      .filter((folder) => !isInside(root, folder))
      .map((folder) => ({ folder, flags: new Set<string>(), isSurelyOther: false }));

    // The innermost is first. Of two for one folder, the one whose config we have seen is.
    this.#others = [...configured, ...unconfigured].sort(
      (a, b) => b.folder.length - a.folder.length,
    );
    const sharesRoot = configured.some(
      (app) =>
        app.isSurelyOther &&
        isInside(app.folder, root) &&
        (app.folder === root || !isPackage(app.folder)),
    );
    this.#own = sharesRoot ? home : root;
  }

  /** The other app that a file is part of. */
  ownerOf(path: string): OtherApp | undefined {
    const app = this.#others.find(({ folder }) => isInside(path, folder));
    const isOursCloser = app && isInside(path, this.#own) && isInside(this.#own, app.folder);
    return isOursCloser ? undefined : app;
  }

  /** Another app that has a flag of this name, and may use this file too. */
  sharerOf(path: string, flag: string): OtherApp | undefined {
    if (isInside(path, this.#own)) return undefined;
    return this.#others.find((app) => app.isSurelyOther && app.flags.has(flag));
  }
}
