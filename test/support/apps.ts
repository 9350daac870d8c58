import { once } from 'node:events';
import express from 'express';
import { addFeatureHelpers, featureMiddleware } from 'express-features';
import nunjucks from 'nunjucks';
import { afterTest } from './cleanup';
import { tempFolder } from './flags';

export const ADMIN = { id: 1, isAdmin: true };

/** The header with which a test says who is logged in. */
export const as = (user) => ({ 'X-User': JSON.stringify(user) });

export function logInFromHeader(req, _res, next) {
  if (req.get('X-User')) req.user = JSON.parse(req.get('X-User'));
  next();
}

export function appWith(features, options) {
  return express().use(logInFromHeader).use(featureMiddleware(features, options));
}

export function addViews(app, features, views, options = {}) {
  const env = nunjucks.configure(tempFolder(views), { express: app, ...options });
  return addFeatureHelpers(env, features);
}

export const say = (text) => (_req, res) => res.send(text);

export const sendFlags = (req, res) => res.json(req.features);

export function sendError(error, _req, res, next) {
  if (res.headersSent) return next(error);
  res.status(500).json({ code: error.code, message: error.message });
}

/** The `name=value` pairs that a response set, ready to send back. */
export const cookiesOf = (response) =>
  (response.headers['set-cookie'] ?? []).map((cookie) => cookie.split(';')[0]);

export async function listen(app) {
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}
