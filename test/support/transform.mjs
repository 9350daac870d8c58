import { transformSync } from 'esbuild';

/** Jest's TypeScript transform. It only strips types, which `npm run lint` checks. */
export default {
  process: (source, sourcefile) =>
    transformSync(source, {
      sourcefile,
      loader: 'ts',
      format: 'cjs',
      // As in tsconfig.json. Decorators are newer than this, so they are compiled.
      target: 'es2022',
      sourcemap: true,
      tsconfigRaw: { compilerOptions: { alwaysStrict: true } },
    }),
};
