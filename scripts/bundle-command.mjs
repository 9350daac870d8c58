import { readFileSync } from 'node:fs';
import { posix, relative, resolve, sep } from 'node:path';
import { build } from 'esbuild';

const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/** What goes into the bundle, as paths in `src/`. tsconfig.build.json leaves these folders out. */
const BUNDLED = /^(cli|codemod)\/(?!main$)/;

const inSrc = (path) => relative('src', path).replaceAll(sep, '/');

/**
 * The command loads the library from `dist/` and holds no copy of it. So a `--filters` module that
 * imports this package gets the same classes as the command.
 */
const shareLibrary = {
  name: 'share-library',
  setup({ onResolve }) {
    onResolve({ filter: /^\./ }, ({ path, importer, resolveDir }) => {
      const target = inSrc(resolve(resolveDir, path));
      if (inSrc(importer).startsWith('..') || BUNDLED.test(target)) return undefined;
      return { path: posix.join('..', target), external: true };
    });
  },
};

/** Bundles the command with the libraries that only it uses, so that apps need not install them. */
export const bundleCommand = () =>
  build({
    // `main` stays a module of its own because the benchmark calls it.
    entryPoints: ['src/cli/bin.ts', 'src/cli/main.ts'],
    outdir: 'dist/cli',
    bundle: true,
    platform: 'node',
    target: 'node20',
    external: Object.keys({ ...dependencies, ...peerDependencies }),
    plugins: [shareLibrary],
    metafile: true,
  });
