import { addFeatureHelpers } from 'express-features';
import nunjucks from 'nunjucks';
import request from 'supertest';
import { ADMIN, addViews, appWith, as } from '../support/apps';
import { codesOf, withFlags } from '../support/flags';

const flags = {
  lists: { filter: 'admin', client: true },
  'v2.look': { filter: 'on', client: true, variants: [{ name: 'bold', value: '<b>' }] },
  hidden: 'on',
  off: { filter: 'off', client: true },
};

async function render(template, { data, features = withFlags(flags) } = {}) {
  const app = appWith(features).get('/', (_req, res) => res.render('page.njk', data));
  addViews(app, features, { 'page.njk': template });
  return (await request(app).get('/').set(as(ADMIN)).expect(200)).text;
}

describe('the template helpers', () => {
  it.each([
    ["{{ featureEnabled('lists') }} {{ featureEnabled('off') }}", 'true false'],
    ["{{ featureEnabled('lists' | safe) }}", 'true'],
    ["{{ featureVariant('v2.look') }}|{{ featureVariant('off') }}", 'bold|'],
    ["{{ featureValue('v2.look', 1) }} {{ featureValue('off', 1) }}", '&lt;b&gt; 1'],
    [
      "{{ 'lists' in features }} {{ 'off' in features }} {{ 'off' not in features }}",
      'true false true',
    ],
    ["{{ 'toString' in features }} {{ 'has' in features }}", 'false false'],
    ["{{ features.has('lists') }} {{ features.explain('off').enabled }}", 'true false'],
    ['{% for name in features %}{{ name }} {% endfor %}', 'lists v2.look hidden '],
    ['{{ features | dump | safe }}', '["lists","v2.look","hidden"]'],
    ['{{ features | length }}', '3'],
    ['{{ featureClasses() }}', 'feat--lists feat--v2.look'],
    [
      "{{ featureClasses('hidden', 'off') }} {{ featureClasses(['lists']) }}",
      'feat--hidden feat--lists',
    ],
    [
      '{{ featuresScript() }}',
      '<script type="application/json" id="features" data-variants="{&#34;v2.look&#34;:{&#34;variant&#34;:&#34;bold&#34;,&#34;value&#34;:&#34;&#60;b&#62;&#34;}}">["lists","v2.look"]</script>',
    ],
    [
      "{{ featuresScript('hidden', '</script>') }}",
      '<script type="application/json" id="features">["hidden"]</script>',
    ],
  ])('render %s', async (template, expected) => {
    expect(await render(template)).toBe(expected);
  });

  it('drop the items whose flag is off', async () => {
    const items = [
      { label: 'a' },
      { label: 'b', feature: 'lists' },
      { label: 'c', feature: 'off' },
      { label: 'd', feature: ['lists', 'off'] },
      { label: 'e', feature: 'unknown' },
    ];
    const template =
      "{{ items | enabledItems | join('', 'label') }}{{ missing | enabledItems | length }}";
    expect(await render(template, { data: { items } })).toBe('ab0');
  });

  it('answer `in` for a set under another name, and for the Features object', async () => {
    const features = withFlags(flags);
    const data = { features, guest: features.evaluate() };
    const template = "{{ 'lists' in features }} {{ 'lists' in guest }} {{ 'hidden' in guest }}";
    expect(await render(template, { data, features })).toBe('true false true');
  });

  it('report features.x, with the right spelling', async () => {
    const features = withFlags(flags);
    expect(await render('{{ features.lists }}{{ features.lists }}', { features })).toBe('');
    expect(features.problems).toMatchObject([
      { code: 'PROPERTY_ACCESS', message: expect.stringContaining('features.has("lists")') },
    ]);
  });

  it('report featureClasses() when no flag is marked client', async () => {
    const features = withFlags({ x: 'on' });
    expect(await render('{{ featureClasses() }}', { features })).toBe('');
    expect(codesOf(features)).toEqual(['CONFIG_WARNING']);
  });

  it('name an unknown flag in the message when strict', () => {
    const env = addFeatureHelpers(new nunjucks.Environment([]), withFlags(flags, { strict: true }));
    expect(() => env.renderString("{{ featureEnabled('list') }}")).toThrow('Did you mean "lists"?');
  });

  it('refuse the nunjucks module in place of an environment', () => {
    expect(() => addFeatureHelpers(nunjucks, withFlags({}))).toThrow(
      'nunjucks.configure() returns',
    );
  });
});
