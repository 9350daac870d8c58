import { join } from 'node:path';
import cookieParser from 'cookie-parser';
import express, { type Express } from 'express';
import {
  addFeatureHelpers,
  featureMiddleware,
  previewRouter,
  requireFeature,
} from 'express-features';
import type { Features } from 'express-features';
import { adminRouter } from 'express-features/admin';
import type { Monitor } from 'express-features/monitor';
import helmet from 'helmet';
import nunjucks from 'nunjucks';
import { accountChoices, accounts, memberOf } from './accounts';
import { books, lists } from './books';
import { rolloutDemo } from './rollouts';
import { compileStylesheet } from './stylesheet';

const VIEWS = join(__dirname, '../../views/demo');

/** Fine for a demo on localhost. An app would take its own from the environment. */
const SECRET = 'lantern-library-demo';

const menu = [
  { label: 'Home', href: '/' },
  { label: 'Catalogue', href: '/catalogue' },
  { label: 'Lending', href: '/lending', feature: 'lending_v2' },
  { label: 'Previews', href: '/preview' },
  { label: 'Rollouts', href: '/rollouts' },
];

const columns = [
  { label: 'Title', key: 'title' },
  { label: 'Author', key: 'author' },
  { label: 'Year', key: 'year' },
  { label: 'Copies', key: 'copies' },
  { label: 'Premium', key: 'edition', feature: 'premium-column' },
];

/** Members' preview choices are kept in `choicesFile`, or else in memory. */
export function createDemo(features: Features, monitor?: Monitor, choicesFile?: string): Express {
  // The simulated visitors say where they are from, as a proxy on this machine would.
  const app = express().set('trust proxy', 'loopback');
  addFeatureHelpers(nunjucks.configure(VIEWS, { express: app }), features);
  Object.assign(app.locals, { accounts, books, lists, menu });

  // The demo is served over plain HTTP, which Safari would try to upgrade even on localhost.
  app.use(helmet({ contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } } }));
  const css = compileStylesheet(join(VIEWS, 'site.scss'));
  app.get('/site.css', (_req, res) => res.type('css').send(css));

  app.use(cookieParser(SECRET));
  app.use(featureMiddleware(features, { user: memberOf, choices: accountChoices(choicesFile) }));
  if (monitor) app.use(monitor);
  app.use((req, res, next) => {
    const { id: account = 'anonymous', dashboard } = memberOf(req) ?? {};
    Object.assign(res.locals, { account, dashboard, path: req.path });
    next();
  });
  app.use('/preview', previewRouter({ layout: 'layout.njk' }));

  app.use(
    '/admin',
    adminRouter(features, {
      authorize: (req) => memberOf(req)?.dashboard,
      user: (id) => accounts.get(id)?.user,
      monitor,
    }),
  );
  if (monitor) app.use(rolloutDemo(features, monitor));

  app.post('/account', express.urlencoded({ extended: false }), (req, res) => {
    const { account = '', from } = (req.body ?? {}) as { account?: string; from?: string };
    res.cookie('account', account, { signed: true, httpOnly: true, sameSite: 'lax' });
    res.redirect(303, menu.find(({ href }) => href === from)?.href ?? '/');
  });

  app.get('/', requireFeature('home-v2'), (_req, res) =>
    res.render('home-v2.njk', { title: 'Home' }),
  );
  app.get('/', (_req, res) => res.render('home.njk', { title: 'Home' }));

  app.get('/catalogue', (req, res) => {
    req.features.add('premium-column', () => memberOf(req)?.plan === 'premium');
    res.render('catalogue.njk', { title: 'Catalogue', columns });
  });

  app.get('/lending', requireFeature('lending_v2'), (_req, res) => {
    res.render('lending.njk', { title: 'Lending' });
  });

  app.use((_req, res) => res.status(404).render('not-found.njk', { title: 'Page not found' }));
  return app;
}
