import { featureLocals } from 'express-features';
import { engine as handlebars } from 'express-handlebars';
import Handlebars from 'handlebars';
import request from 'supertest';
import { appWith } from '../support/apps';
import { tempFolder, withFlags } from '../support/flags';

const variants = [{ name: 'teal', value: '#088' }];
const FLAGS = { on: { filter: 'enabled', variants }, off: { filter: 'disabled', variants } };

it.each([
  ["{{#if (features.value 'off')}}yes{{else}}no{{/if}}", 'no'],
  ["{{#if (featureValue 'off')}}yes{{else}}no{{/if}}", 'no'],
  [
    "[{{features.value 'off'}}] {{features.value 'off' 'grey'}} {{features.value 'on'}}",
    '[] grey #088',
  ],
  ["{{#features.has 'off'}}yes{{else}}no{{/features.has}}", 'no'],
  ["{{#features.has 'on'}}{{word}}{{/features.has}}", 'yes'],
  ["{{features.add 'extra'}}{{features.has 'extra'}}", 'true'],
])('Handlebars renders %s as %s', async (page, expected) => {
  const app = appWith(withFlags(FLAGS))
    .engine('hbs', handlebars({ defaultLayout: false }))
    .set('views', tempFolder({ 'page.hbs': page }))
    .use(featureLocals(), (_req, res) => res.render('page.hbs', { word: 'yes' }));
  await request(app).get('/').expect(expected);
});

it('gives a Handlebars email its answers from a set that evaluate() made', () => {
  const email = Handlebars.compile(
    "{{#if (features.has 'on')}}{{features.variant 'on'}}{{/if}} {{#features.has 'off'}}yes{{else}}{{word}}{{/features.has}} [{{features.value 'off'}}] {{features.value 'off' 'grey'}} {{features.value 'on'}}",
  );
  expect(email({ features: withFlags(FLAGS).evaluate({}), word: 'no' })).toBe(
    'teal no [] grey #088',
  );
});

it('lets Pug loop over the names that are on', async () => {
  const app = appWith(withFlags({ ...FLAGS, other: 'enabled' }))
    .set('views', tempFolder({ 'page.pug': 'for name in features\n  i= name' }))
    .use((_req, res) => res.render('page.pug'));
  await request(app).get('/').expect('<i>on</i><i>other</i>');
});
