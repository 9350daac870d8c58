import express from 'express';
import * as flags from 'express-features';
import nunjucks from 'nunjucks';
import request from 'supertest';
import { logInFromHeader } from '../support/apps';
import { fromText, tempFolder, withFlags } from '../support/flags';
import { runSample } from '../support/samples';

/**
 * The `app`, `flags` and `features` that the guides take as given. `config` is YAML, or the flags as
 * an object. Pass `middleware: false` where a sample mounts `featureMiddleware` itself.
 */
export function guideApp(config, { middleware = true, views, ...options } = {}) {
  const features = (typeof config === 'string' ? fromText : withFlags)(config, options);
  const app = express().use(logInFromHeader);
  if (middleware) app.use(flags.featureMiddleware(features));
  if (views) {
    flags.addFeatureHelpers(nunjucks.configure(tempFolder(views), { express: app }), features);
    for (const name of Object.keys(views)) {
      app.get(`/${name.replace('.njk', '')}`, (req, res) =>
        res.set('Cache-Control', 'public, max-age=60').render(name),
      );
    }
  }
  return {
    app,
    features,
    paste: (code, more) => runSample(code, { app, flags, features, ...more }),
    get: (path) => request(app).get(path),
    post: (path) => request(app).post(path),
  };
}
