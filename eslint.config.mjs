import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import noImportCycles from './scripts/no-import-cycles.mjs';

// Top to bottom. A layer may import only from the rows after its own.
const layers = [
  ['demo'],
  ['cli', 'admin'],
  ['codemod'],
  ['monitor'],
  ['openfeature', 'testing', 'browser'],
  ['templates'],
  ['previews'],
  ['express'],
  ['features'],
  ['evaluation'],
  ['stores'],
  ['config'],
  ['rules'],
  ['support'],
];

const forbidImports = (folder, regex, message) => ({
  files: [`src/${folder}/**`],
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

const layerRules = layers.slice(1).flatMap((row, index) =>
  row.map((folder) => {
    const notBelow = layers
      .slice(0, index + 2)
      .flat()
      .filter((other) => other !== folder);
    const regex = `^(\\.\\./)+(${notBelow.join('|')})(/|$)|^express-features`;
    return forbidImports(folder, regex, 'Imports point down the layers.');
  }),
);

export default defineConfig(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'local/no-import-cycles': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-eval': 'error',
      'no-new-func': 'error',
    },
  },
  layerRules,
  forbidImports('demo', '^\\.\\./', 'The demo uses the public entry points only.'),
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
);
