import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { compile, NodePackageImporter } from 'sass';
import { ROOT, tempFolder } from '../support/flags';

function css(source) {
  const app = tempFolder({ 'site.scss': `@use 'pkg:express-features/sass' as *;\n${source}` });
  mkdirSync(join(app, 'node_modules'));
  symlinkSync(ROOT, join(app, 'node_modules/express-features'), 'junction');
  const warn = jest.fn();
  const options = {
    importers: [new NodePackageImporter(app)],
    style: 'compressed',
    logger: { warn },
  };
  const result = compile(join(app, 'site.scss'), options).css;
  expect(warn).not.toHaveBeenCalled();
  return result;
}

describe('the feature-toggle mixin', () => {
  it.each([
    ["@include feature-toggle('x') { a { top: 0 } }", 'html.feat--x a{top:0}'],
    ['@include feature-toggle(x) { top: 0 }', 'html.feat--x{top:0}'],
    [
      ".a, .b > i { @include feature-toggle('x') { top: 0 } }",
      'html.feat--x .a,html.feat--x .b>i{top:0}',
    ],
    [".a { @include feature-toggle('x') { &:hover { top: 0 } } }", 'html.feat--x .a:hover{top:0}'],
    [":root { @include feature-toggle('x') { top: 0 } }", 'html.feat--x:root{top:0}'],
    ["html.dark a { @include feature-toggle('x') { top: 0 } }", 'html.feat--x.dark a{top:0}'],
    [
      "@include feature-toggle('x') { a { @include feature-toggle('y') { top: 0 } } }",
      'html.feat--y.feat--x a{top:0}',
    ],
    [
      "@media print { a { @include feature-toggle('x') { top: 0 } } }",
      '@media print{html.feat--x a{top:0}}',
    ],
    [
      "a { @include feature-toggle('v2.shop:new') { top: 0 } }",
      'html.feat--v2\\.shop\\:new a{top:0}',
    ],
  ])('compiles %s', (source, expected) => {
    expect(css(source)).toBe(expected);
  });
});
