import { project, retired } from '../support/retire';

const X = "featureEnabled('x')";
const Y = "featureEnabled('y')";

describe('retiring from templates', () => {
  it.each([
    [
      `<ul>\n  {% if ${X} %}\n    <li>a\n      b\n  {% else %}\n    <li>c\n  {% endif %}\n</ul>`,
      '<ul>\n  <li>a\n    b\n</ul>',
      '<ul>\n  <li>c\n</ul>',
    ],
    [`<pre>\n{% if ${X} %}\n  a\n{% endif %}\n</pre>`, '<pre>\n\n  a\n\n</pre>', '<pre>\n\n</pre>'],
    [`a {%- if ${X} -%} b {%- endif %} c`, 'ab c', 'a c'],
    [`{{ a -}} {% if ${X} %} b{% endif %}`, '{{ a -}} {# #} b', '{{ a -}} '],
    [
      "{% if 'x' not in features %}a{% elif b %}c{% else %}d{% endif %}",
      '{% if b %}c{% else %}d{% endif %}',
      'a',
    ],
    [
      "{% if a %}b{% elif features.has('x') %}c{%- else %}d{% endif %}",
      '{% if a %}b{% else %}c{%- endif %}',
      '{% if a %}b{% else %}d{% endif %}',
    ],
    [`{% if ${Y} and ${X} %}a{% else %}b{% endif %}`, `{% if ${Y} %}a{% else %}b{% endif %}`, 'b'],
    [
      `{% if not features.has('y') or ${X} %}a{% endif %}`,
      'a',
      "{% if not features.has('y') %}a{% endif %}",
    ],
    [
      `{{ 'a' if (featureVariant('y') == 'b' or c) and not ${X} }}`,
      '',
      "{{ 'a' if (featureVariant('y') == 'b' or c) }}",
    ],
    [
      `{{ ("10" if ${X} else n) | int + ("1") }}`,
      '{{ "10" | int + ("1") }}',
      '{{ n | int + ("1") }}',
    ],
    [`{{ not('a' if ${X} else b + 1)or c }}`, "{{ not 'a' or c }}", '{{ not(b + 1)or c }}'],
    [`{{ f(${Y} and ${X}) }}`, `{{ f(${Y}) }}`, '{{ f(false) }}'],
    [
      `{% if featureValue('y', f()) or ${X} %}a{% endif %}`,
      "{% if featureValue('y', f()) or true %}a{% endif %}",
      "{% if featureValue('y', f()) %}a{% endif %}",
    ],
    [`{% if a and not (${X}) %}b{% endif %}`, '', '{% if a %}b{% endif %}'],
    [
      `{% if f() or ${X} %}b{% endif %}`,
      '{% if f() or true %}b{% endif %}',
      '{% if f() %}b{% endif %}',
    ],
    [
      `<a class="{{ 'new' if ${X} }}">{{ f(a if ${X} else b) }}`,
      '<a class="{{ \'new\' }}">{{ f(a) }}',
      '<a class="">{{ f(b) }}',
    ],
    [
      `{% if ${X} %}{% for a in b %}c{% else %}d{% endfor %}{% endif %}`,
      '{% for a in b %}c{% else %}d{% endfor %}',
      '',
    ],
    [
      `{% raw %}{% if ${X} %}{% endraw %}{# ${X} #}`,
      `{% raw %}{% if ${X} %}{% endraw %}{# ${X} #}`,
      `{% raw %}{% if ${X} %}{% endraw %}{# ${X} #}`,
    ],
    [
      `{% if ${X} %}{% block a %}b{% endblock %}{% endif %}`,
      '{% block a %}b{% endblock %}',
      '{% if false %}{% block a %}b{% endblock %}{% endif %}',
    ],
    [
      `{% markdown %}{% if ${X} %}a{% endif %}{% endmarkdown %}`,
      '{% markdown %}a{% endmarkdown %}',
      '{% markdown %}{% endmarkdown %}',
    ],
    [
      "{{ featureClasses('x', 'y') }}{{ featureValue('x', 1 + 2) }}",
      "{{ featureClasses('y') }}{{ (1 + 2) }}",
      "{{ featureClasses('y') }}{{ (1 + 2) }}",
    ],
    [`{% if ${X} %}{% can %}a{% endcan %}{% else %}b{% endif %}`, '{% can %}a{% endcan %}', 'b'],
    [
      `Write to <help@example.com>\n  {% if ${X} %}\n    a\n  {% endif %}\nb`,
      'Write to <help@example.com>\n  \n    a\n  \nb',
      'Write to <help@example.com>\n  \nb',
    ],
    [
      `{# express-features-ignore #}\n{{ 'x' in features }}\n{{ 'a' if ${X} else 'b' }}`,
      "{# express-features-ignore #}\n{{ 'x' in features }}\n{{ 'a' }}",
      "{# express-features-ignore #}\n{{ 'x' in features }}\n{{ 'b' }}",
    ],
    [
      `{% call box(${X}) %}{% endcall %}`,
      '{% call box(true) %}{% endcall %}',
      '{% call box(false) %}{% endcall %}',
    ],
  ])('rewrites %j', async (source, on, off) => {
    expect(await retired('a.njk', source, '--on')).toMatchObject({ code: 0, text: on });
    expect(await retired('a.njk', source, '--off')).toMatchObject({ code: 0, text: off });
  });

  it.each([
    '{% if FLAG %}{% can %}a{% else %}b{% end %}{% endif %}',
    '{% if FLAG %}{% can %}a{% else %}b{% endcan %}{% else %}c{% endif %}',
    '{% if a %}{% can %}b{% elif FLAG %}c{% endcan %}{% endif %}',
  ])("keeps a clause that may belong to a tag of the app's own, in %s", async (template) => {
    expect(await retired('a.njk', template.replace('FLAG', X), '--off')).toMatchObject({
      code: 0,
      text: template.replace('FLAG', 'false'),
    });
  });

  it('keeps the white space of an attribute, and follows a constant for trimBlocks', async () => {
    const source = `<p title="a\n  {% if ${X} %}\n    b\n  {% endif %}\n"></p>`;
    const files = { 'a.js': 'const TRIM = true;\nconfigure({ trimBlocks: TRIM });' };
    expect((await retired('a.njk', source, '--on', files)).text).toBe(
      '<p title="a\n      b\n  "></p>',
    );
  });

  it('points out a variable that held the answer', async () => {
    const { stderr } = await retired(
      'a.njk',
      `{% set on = ${X} %}\n\n{% if on %}a{% endif %}`,
      '--off',
    );
    expect(stderr).toMatch(/a.njk:1:13 {2}hint .*plain false/);
  });

  it.each([
    [`{% if ${X} %}a`, /does not parse/],
    ['\n{{ featureEnabled(item.name) }}', /a.njk:2:19 .*can't be worked out/],
    ["{% macro nav(f) %}{{ f.has('x') }}{% endmacro %}", /may be a use/],
    ['<p class="feat--x">', /a.njk:1:11 .*may be a use/],
  ])('leaves and lists %j', async (source, message) => {
    expect(await retired('a.njk', source, '--on')).toMatchObject({
      code: 1,
      text: source,
      stderr: expect.stringMatching(message),
    });
  });
});

describe('retiring from styles', () => {
  const USE = "@use 'pkg:express-features/sass' as f;\n\n";

  it.each([
    [
      `${USE}a {\n  top: 0;\n\n  @include f.feature-toggle('x') {\n    // Why\n    top: 1px;\n  }\n}\n`,
      'a {\n  top: 0;\n\n  // Why\n  top: 1px;\n}\n',
      'a {\n  top: 0;\n}\n',
    ],
    ['@include feature-toggle(x) { a { top: 0 } }', 'a { top: 0 }', ''],
    ["@include feature-toggle('x') { top: 0 }", 'html { top: 0 }', ''],
    [
      'a { @include feature-toggle(x) { top: 0 } left: 0 }',
      'a { top: 0; left: 0 }',
      'a { left: 0 }',
    ],
  ])('rewrites %j', async (source, on, off) => {
    expect(await retired('a.scss', source, '--on')).toMatchObject({ code: 0, text: on });
    expect(await retired('a.scss', source, '--off')).toMatchObject({ code: 0, text: off });
  });

  it.each([
    [
      'whose variables would escape',
      "a { @include feature-toggle('x') { $gap: 1px; top: $gap; } }",
    ],
    ['whose name is in a variable', '$n: x;\na { @include feature-toggle($n) { top: 0 } }'],
    [
      'that a later declaration would beat',
      "a { @include feature-toggle('x') { top: 0; } top: 1px; }",
    ],
  ])('leaves a block %s', async (_why, source) => {
    expect(await retired('a.scss', source, '--on')).toMatchObject({ code: 1, text: source });
  });
});

describe('a list item that is written in a template', () => {
  const check = async (text: string): Promise<string> =>
    (await project({ 'a.njk': text }).run('check')).stdout;

  it.each([
    "{% set menu = [{ a: 1 }, { a: f(1), feature: 'NAME' }] %}{{ menu | enabledItems }}",
    "{% for a in [{ feature: 'NAME' }] | enabledItems %}{% endfor %}",
  ])('is a certain use in %s', async (template) => {
    expect(await check(template.replace('NAME', 'gone'))).toContain('undeclared  "gone"');
    expect(await retired('a.njk', template.replace('NAME', 'x'), '--on --force')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('list item'),
    });
  });

  it.each([
    "{% set plans = [{ feature: 'sso' }] %}{{ plans }}{{ menu | enabledItems }}",
    "{% set menu = [{ plan: { feature: 'sso' } }] %}{{ menu | enabledItems }}",
    "{% set menu = [{ plans: [{ feature: 'sso' }] }] %}{{ menu | enabledItems }}",
    "{{ [{ feature: 'sso' + a }] | enabledItems }}",
    "{% set menu = f({ feature: 'sso' }) %}{{ menu | enabledItems }}",
  ])("is the app's own data in %s", async (template) => {
    expect(await check(template)).not.toContain('sso');
  });
});

it("notes an undeclared name that a template asks of the request's flags", async () => {
  const app = project({ 'a.njk': "{{ req.features.has('z') }}{{ plan.features.has('sso') }}" });
  const { stdout } = await app.run('check');
  expect(stdout).toMatch(/note {2}"z" is used but not declared/);
  expect(stdout).not.toContain('sso');
});
