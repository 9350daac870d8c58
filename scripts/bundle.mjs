// Bundles the package, since Node loads a few large files much faster than many small ones.
// What the entry points share goes into core.js, so that all of them have the same classes.
import { readFileSync, writeFileSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import { build } from 'esbuild';
import { require as requireSource } from 'tsx/cjs/api';
import { licensesOf } from './licenses.mjs';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const [outdir = 'dist'] = process.argv.slice(2);

const ENTRIES = Object.values(manifest.exports).flatMap(
  (entry) =>
    /^\.\/dist\/(.*)\.js$/
      .exec(entry.default)
      ?.slice(1)
      .map((path) => `src/${path}.ts`) ?? [],
);
// `main` is a file of its own because the benchmark calls it.
const [BIN, COMMAND] = ['src/cli/bin.ts', 'src/cli/main.ts'];

/** Names stay as they are, for stack traces and for tracing agents. */
const COMPACT = { minifyWhitespace: true, minifySyntax: true, lineLimit: 120 };

const fromRoot = (path) => relative('.', path).replaceAll(sep, '/');
const load = (path) => requireSource(resolve(path), import.meta.url);

/** See src/support/read-views.ts. */
const embedViews = {
  name: 'embed-views',
  setup({ onLoad }) {
    onLoad({ filter: /view-files\.ts$/ }, ({ path }) => ({
      contents: `export const viewFiles = ${JSON.stringify(load(path).viewFiles, null, 2)};`,
    }));
  },
};

/** Our own copy, since older releases miss UTF-16 with no mark. It has a file to itself, as few apps load it. */
const chardetApart = {
  name: 'chardet-apart',
  setup({ onResolve }) {
    onResolve({ filter: /^chardet$/ }, () => ({ path: './chardet.js', external: true }));
  },
};

const bundle = ({ plugins = [], ...options }) =>
  build({
    bundle: true,
    platform: 'node',
    target: 'node20',
    external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }),
    metafile: true,
    sourcesContent: false,
    // yaml's ES modules are the same code, and take less time to load than its CommonJS.
    alias: { yaml: './node_modules/yaml/browser/index.js' },
    plugins: [...plugins, embedViews],
    ...options,
  });

/** Each file that the entry points reach, with what it imports, and the files in each entry's bundle. */
async function readGraph() {
  const entryPoints = [...ENTRIES, COMMAND];
  const { inputs } = (await bundle({ entryPoints, outdir, write: false })).metafile;
  function reachedFrom(entry) {
    const found = new Set([entry]);
    for (const file of found)
      for (const { path, external } of inputs[file].imports) if (!external) found.add(path);
    return [...found];
  }
  return { inputs, reached: ENTRIES.map(reachedFrom) };
}

/** Our files that the main entry or two others need, as far as any other file imports them. */
function sharedImports({ inputs, reached }) {
  const [main, ...others] = reached;
  const repeated = others.flat().filter((file, at, all) => all.indexOf(file) !== at);
  const core = new Set([...main.slice(1), ...repeated].filter((file) => file.startsWith('src/')));
  const outside = Object.keys(inputs).filter((file) => !core.has(file));
  const imports = outside.flatMap((file) =>
    inputs[file].imports.map((each) => ({ ...each, file })),
  );
  return imports.filter(({ path }) => core.has(path));
}

/** The names that each of these files exports. */
async function exportsOf(files) {
  const options = { entryPoints: files, outdir, format: 'esm', metafile: true, write: false };
  const outputs = Object.values((await build({ ...options, logLevel: 'error' })).metafile.outputs);
  return new Map(outputs.map(({ entryPoint, exports }) => [entryPoint, exports]));
}

/** It exports a plain object for each file. Re-exports would be getters, which run at every use. */
async function writeCore(exported) {
  const lines = [...exported].map(([file, names], at) => {
    const fields = names.map((name) => `${name}: file${at}.${name}`);
    return `import * as file${at} from "./${file}"; shared["${file}"] = { ${fields} };`;
  });
  const contents = `export const shared = {};\n${lines.join('\n')}`;
  const stdin = { contents, resolveDir: '.' };
  return bundle({
    stdin,
    outfile: join(outdir, 'core.js'),
    plugins: [chardetApart],
    sourcemap: true,
    ...COMPACT,
    // V8 builds the tables for a literal's \p{L} when it parses the file, and else only on first use.
    supported: { 'regexp-unicode-property-escapes': false },
  });
}

const takeFromCore = (imports, exported, corePath) => ({
  name: 'take-from-core',
  setup({ onResolve, onLoad }) {
    const files = new Map(imports.map(({ file, original, path }) => [`${file} ${original}`, path]));
    onResolve({ filter: /./, namespace: 'core' }, ({ path }) => ({ path, external: true }));
    onResolve({ filter: /./ }, ({ path, importer }) => {
      const file = files.get(`${fromRoot(importer)} ${path}`);
      return file && { path: file, namespace: 'core' };
    });
    onLoad({ filter: /./, namespace: 'core' }, ({ path }) => ({
      contents: `export const { ${exported.get(path)} } = require("${corePath}").shared["${path}"];`,
    }));
  },
});

function writeEntry(entry, imports, exported) {
  const path = entry.replace(/^src\/(.*)\.ts$/, '$1.js');
  const plugins = [
    takeFromCore(imports, exported, path.includes('/') ? '../core.js' : './core.js'),
  ];
  const size = entry === COMMAND ? COMPACT : { sourcemap: true };
  return bundle({ entryPoints: [entry], outfile: join(outdir, path), plugins, ...size });
}

function writeLicenses(results) {
  const files = results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const copied = files.filter((file) => !file.startsWith('core:'));
  writeFileSync(join(outdir, 'THIRD-PARTY-LICENSES.txt'), licensesOf(copied));
}

const imports = sharedImports(await readGraph());
const exported = await exportsOf([...new Set(imports.map(({ path }) => path))]);
const core = await writeCore(exported);
const entries = await Promise.all(
  [...ENTRIES, COMMAND].map((entry) => writeEntry(entry, imports, exported)),
);
await bundle({ entryPoints: [BIN], outdir: join(outdir, 'cli'), external: ['./main'] });
await build({
  entryPoints: ['src/browser/index.ts'],
  outfile: join(outdir, 'browser/index.mjs'),
  format: 'esm',
  target: 'es2020',
  minify: true,
});
const outfile = join(outdir, 'chardet.js');
const chardet = await bundle({ entryPoints: ['chardet'], outfile, ...COMPACT });
writeLicenses([core, chardet, ...entries]);

const schema = load('src/config/schema/index.ts').configSchema();
writeFileSync(join(outdir, 'schema.json'), `${JSON.stringify(schema, null, 2)}\n`);
