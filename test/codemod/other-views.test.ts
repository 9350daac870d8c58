import ejs from 'ejs';
import Handlebars from 'handlebars';
import pug from 'pug';
import { project, retired } from '../support/retire';

const CONFIG = { 'features.yml': 'features:\n  new-home: admin\n' };

async function findings(files) {
  const { stdout } = await project({ ...CONFIG, ...files }).run('check', '--json');
  return JSON.parse(stdout).findings.map(({ level, kind }) => `${level} ${kind}`);
}

describe('Pug, EJS and Handlebars templates', () => {
  it.each([
    ['a.pug', "if features.has('NAME')\n  p New"],
    ['a.jade', 'div\r\n  unless featureEnabled("NAME")\r\n    p Old'],
    ['a.pug', "li: a.b(\n  href=url('/')\n  class=featureEnabled('NAME') ? 'a' : ''\n) Home"],
    ['a.pug', "p It's #{featureVariant('NAME')}"],
    ['a.pug', "p= locals.featureValue('NAME', f(1))"],
    ['a.pug', "-\n  const a = 1\n\n  const b = features.has('NAME')"],
    ['a.pug', "+box(featureEnabled('NAME'))"],
    ['a.pug', "script.\n  const on = !{featureEnabled('NAME')};"],
    ['a.pug', "!= featuresScript(['NAME'])"],
    ['a.pug', "if req.features.has('NAME')"],
    ['a.pug', "if locals.req?.features?.has('NAME')"],
    ['a.pug', "if featureEnabled?.('NAME')"],
    ['a.pug', "each a in enabledItems([{ b: 1 }, { b: 2, feature: 'NAME' }])"],
    ['a.ejs', "<% if (res.locals.features.has('NAME')) { %>New<% } %>"],
    ['a.ejs', "<%= request.features.variant('NAME') %>"],
    ['a.ejs', "<% for (const a of enabledItems([{ feature: 'NAME' }])) { %><% } %>"],
    ['a.ejs', "<% if (featureEnabled('NAME')) { %>New<% } %>"],
    ['a.ejs', '<%= features?.variant(`NAME`) %>'],
    ['a.html', "<% if (features.has('NAME')) { %>New<% } %>"],
    ['a.hbs', "{{#if (featureEnabled 'NAME')}}New{{/if}}"],
    ['a.handlebars', '{{#each a}}{{#if (@root.featureEnabled "NAME")}}{{/if}}{{/each}}'],
    ['a.hbs', "{{#each a}}{{~#if (../features.has 'NAME')~}}{{/if}}{{/each}}"],
    ['a.html', "{{#if (featureEnabled 'NAME')}}New{{/if}}"],
    ['a.hbs', '{{#featureEnabled "NAME"}}New{{else}}Old{{/featureEnabled}}'],
    ['a.html', "{{featureValue 'NAME' 'other'}}"],
  ])('have their use found in %s: %j', async (name, template) => {
    const text = template.replace('NAME', 'new-home');
    expect(await findings({ [name]: text })).toEqual([]);
    expect(await findings({ [name]: template.replace('NAME', 'new-hom') })).toEqual([
      'error undeclared',
      'error unused',
    ]);

    const app = project({ ...CONFIG, [name]: text });
    const { code, stdout } = await app.run(
      'retire',
      'new-home',
      '--on',
      '--write',
      '--force',
      '--json',
    );
    expect([code, app.read(name), JSON.parse(stdout).left]).toMatchObject([
      1,
      text,
      [{ message: expect.stringContaining('only Nunjucks is rewritten') }],
    ]);
  });

  it('keep the tests that force their flag, until they are edited', async () => {
    const test =
      "const { withFeatures } = require('express-features/testing');\nwithFeatures(features, { x: true }, f);\n";
    const held = await retired('a.test.js', test, '--on', { 'a.pug': "if featureEnabled('x')" });
    expect([held.code, held.text]).toEqual([1, test]);
    const freed = await retired('a.test.js', test, '--on');
    expect([freed.code, freed.text.trim()]).toEqual([0, 'f();']);
  });

  it.each([
    ['a.pug', "//- Was:\n  if features.has('gone')\n\n  if features.has('gone')"],
    ['a.pug', "p Call features.has('gone')\n| or featureEnabled('gone')"],
    ['a.pug', "script(nonce=a).\n  if (features.has('gone')) f();"],
    ['a.pug', "if plan.features.has('gone')"],
    ['a.pug', "if plan.req.features.has('gone')"],
    ['a.pug', "each a in enabledItems([{ plan: { feature: 'gone' } }])\n  +b({ feature: 'gone' })"],
    ['a.ejs', "<%# features.has('gone') %><%% features.has('gone') %> features.has('gone')"],
    ['a.hbs', "{{!-- {{featureEnabled 'gone'}} --}}{{! featureEnabled 'gone' }}"],
    ['a.html', '{{#if a}}{{{featureToolbar}}}{{/if}}'],
  ])('have no use in %s: %j', async (name, text) => {
    expect(await findings({ [name]: text })).toEqual(['error unused']);
  });

  it.each([
    ['a.pug', "if featureEnabled('new-' + page)"],
    ['a.hbs', '{{#if (featureEnabled item.flag)}}{{/if}}'],
  ])('get a note for a name that is not written out in %s', async (name, text) => {
    expect(await findings({ [name]: text })).toEqual(['note unresolved', 'note unused']);
  });

  it.each([
    ['a.pug', 'html(class=featureClasses())'],
    ['a.ejs', `<html class="<%= featureClasses('new-home') %>">`],
    ['a.hbs', '<html class="{{featureClasses}}">'],
  ])("put a styled flag's class on the page in %s", async (name, text) => {
    const files = {
      'features.yml': 'features:\n  new-home: { filter: admin, client: true }\n',
      'a.scss': "a { @include feature-toggle('new-home') { top: 0 } }",
    };
    expect(await findings(files)).toEqual(['error unstyled']);
    expect(await findings({ ...files, [name]: text })).toEqual([]);
  });

  it("follow the app's wrappers, and its own meaning of a helper's name", async () => {
    const manifest = '{ "express-features": { "wrappers": ["isOn"] } }';
    const files = { 'package.json': manifest, 'a.pug': "if isOn(user, 'new-home')" };
    expect(await findings(files)).toEqual([]);
    const own = {
      'a.js': 'app.locals.featureEnabled = f;',
      'b.pug': "if featureEnabled('theirs')",
    };
    expect(await findings({ ...files, ...own })).toEqual([]);
  });

  it("read the request's flags where the app has a `features` of its own", async () => {
    const files = {
      'a.js': 'app.locals.features = new Set();',
      'a.pug': "if features.has('theirs') && req.features.has('new-home')",
    };
    expect(await findings(files)).toEqual([]);
  });

  it('are not taken for Nunjucks that has a browser template in it', async () => {
    const source = "<b><%= feature %></b>{{ 'a' if featureEnabled('x') }}";
    expect(await retired('a.html', source, '--on')).toMatchObject({
      code: 0,
      text: "<b><%= feature %></b>{{ 'a' }}",
    });
  });
});

describe('what looks like a comment', () => {
  const USE = "featureEnabled('x')";
  const BLOCK = "{{#if (featureEnabled 'x')}}{{/if}}";
  const RENDER = {
    pug: (text, locals) =>
      pug.render(text, { ...locals, filters: { plain: (inside: string) => inside } }),
    ejs: (text, locals) => ejs.render(text, locals),
    hbs: (text, locals) => Handlebars.compile(text)({}, { helpers: { ...locals, f: () => '' } }),
  };

  function isRead(engine: string, text: string): boolean {
    const featureEnabled = jest.fn(() => true);
    RENDER[engine](text, { featureEnabled });
    return featureEnabled.mock.calls.length > 0;
  }

  it.each([
    ['pug', `script.\n  // Why.\n    var on = #{${USE}};`],
    ['pug', `div\n  p.\n    a\n\n    //- #[b= ${USE}]`],
    ['pug', `//\n  #{${USE}}`],
    ['pug', `// Why.\n  a\n  #[b= ${USE}]`],
    ['pug', `-\n  // Why.\n    const a = ${USE}`],
    ['pug', `a(href=\`\n//cdn.test/\${${USE}}\`)`],
    ['ejs', `<% /* a */ if (${USE}) { /* b */ %><% } %>`],
    ['ejs', `<% /* a */ let b %><%= ${USE} %><% /* c */ %>`],
    ['ejs', `<% // a\r${USE} %>`],
    ['hbs', `\\{{! ${BLOCK}`],
    ['hbs', `{{!--}}${BLOCK}{{!-- a --}}`],
    ['hbs', "{{f '{{!' (featureEnabled 'x')}}"],
    ['hbs', `{{{{f}}}}{{!-- {{{{/f}}}}${BLOCK}{{!-- a --}}`],
  ])('keeps the flag when %s reads it in %j', async (engine, text) => {
    expect(isRead(engine, text)).toBe(true);
    expect(await retired(`a.${engine}`, text, '--on')).toMatchObject({ code: 1 });
  });

  it.each([`script.\n  // Why.\n    go(on.includes('x'))`, `:plain\n  //a.test/preview/x`])(
    'keeps the flag when Pug sends its name to the browser in %j',
    async (text) => {
      expect(RENDER.pug(text, {})).not.toContain('<!--');
      expect(await retired('a.pug', text, '--on')).toMatchObject({ code: 1 });
    },
  );

  it.each([
    ['pug', `//-\n  p #{${USE}}`],
    ['ejs', `<% /* ${USE} */ %><%_ // ${USE} -%>`],
    ['hbs', `{{~!-- ${BLOCK} --~}}`],
  ])('is only a possible use when %s does not read it in %j', async (engine, text) => {
    expect(isRead(engine, text)).toBe(false);
    expect(await retired(`a.${engine}`, text, '--on')).toMatchObject({ code: 1 });
    expect(await retired(`a.${engine}`, text, '--on --force')).toMatchObject({ code: 0 });
  });
});
