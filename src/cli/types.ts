import { asJson, type AddCommand } from './command';
import { openFeatures } from './open';
import type { Options } from './options';

export const addTypes: AddCommand = (program, session) => {
  program
    .command('types')
    .description('print the FeatureRegistry declaration, which makes a wrong name a type error')
    .addHelpText('after', '\nExample:\n  express-features types > src/flags.d.ts')
    .action(async (options: Options) => {
      // Every environment has the same names, and this one is always allowed.
      const engine = await openFeatures({ ...options, env: 'production' }, session);
      const names = [...engine.snapshot.flags.keys()];
      const declaration = [
        '// Made by "express-features types".',
        "import 'express-features';",
        '',
        "declare module 'express-features' {",
        '  interface FeatureRegistry {',
        ...names.map((name) => `    ${/^[a-z_]\w*$/i.test(name) ? name : `'${name}'`}: true;`),
        '  }',
        '}\n',
      ].join('\n');
      session.out(options.json ? asJson({ names, declaration }) : declaration);
    });
};
