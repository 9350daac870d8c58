// One app, with this package's flags, with hand-written ones, or with none.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import express from 'express';
import nunjucks from 'nunjucks';
import * as ours from '../dist/index.js';
import { featureMonitor } from '../dist/monitor/index.js';
import { configFor } from './contenders/ours.js';
import { makeFlags, tenNames, visits } from './workload.js';

const GOVUK = fileURLToPath(new URL('node_modules/govuk-frontend/dist', import.meta.url));
const setup = JSON.parse(process.argv[2]);
const flags = makeFlags(1000);
const names = tenNames(flags);
const [alwaysOn] = names;

/** A layout with 10 imported macros. Each reads 4 flags, and the page reads 10. */
function writeViews() {
  const folder = mkdtempSync(join(tmpdir(), 'features-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  const test = (n) => (setup.flags === 'none' ? n < 5 : `featureEnabled('${names[n % 10]}')`);
  const read = (n) => `<li>{% if ${test(n)} %}new{% else %}old{% endif %}</li>`;
  const each = (write) => names.map((_, n) => write(n)).join('\n');
  const write = (name, text) => writeFileSync(join(folder, `${name}.njk`), text);
  for (const n of names.keys()) {
    const reads = [0, 1, 2, 3].map((more) => read(n + more)).join('');
    write(
      `part${n}`,
      `{% macro part${n}(text) %}<h2>{{ text }}</h2><ul>${reads}</ul>{% endmacro %}`,
    );
  }
  const imports = each((n) => `{% from "part${n}.njk" import part${n} %}`);
  write(
    'layout',
    `${imports}${each((n) => `{{ part${n}(title) }}`)}{% block body %}{% endblock %}`,
  );
  write('page', `{% extends "layout.njk" %}{% block body %}${each(read)}{% endblock %}`);
  write('real', realPage(each(read)));
  return folder;
}

/** GOV.UK Frontend's template, with three components and 10 reads. */
const realPage = (read) => `{% extends "govuk/template.njk" %}
{% from "govuk/components/input/macro.njk" import govukInput %}
{% from "govuk/components/radios/macro.njk" import govukRadios %}
{% from "govuk/components/button/macro.njk" import govukButton %}
{% block content %}<h1>{{ title }}</h1><ul>${read}</ul>
{{ govukInput({ label: { text: "Title" }, id: "title", name: "title" }) }}
{{ govukRadios({ name: "format", items: [{ value: "a", text: "Print" }, { value: "b", text: "Audio" }] }) }}
{{ govukButton({ text: "Continue" }) }}{% endblock %}`;

/** Each adds its flags to the app, and returns a function that makes the page's guards. */
const SETUPS = {
  none: () => () => [],

  'hand-written'(app, env) {
    const answers = new Set(names.slice(0, 5));
    env.addGlobal('featureEnabled', (name) => answers.has(name));
    app.use((req, res, next) => {
      req.features = res.locals.features = answers;
      res.setHeader('Cache-Control', 'private');
      res.setHeader('Vary', 'Cookie');
      next();
    });
    return () => (req, _res, next) => next(req.features.has(alwaysOn) ? undefined : 'route');
  },

  ours(app, env) {
    const features = ours.createFeatures({ config: configFor(flags) });
    ours.addFeatureHelpers(env, features);
    app.use(ours.featureMiddleware(features));
    return () => ours.requireFeature(alwaysOn);
  },

  /** A rollout of one of the flags that the route reads stands at its first step. */
  async rollout(app) {
    const { isMonitored } = setup;
    const features = ours.createFeatures({ config: configFor(flags), store: ours.memoryStore() });
    await features.set(alwaysOn, { filter: 'percentage', percentage: isMonitored ? 0 : 25 });
    app.use(ours.featureMiddleware(features));
    if (!isMonitored) return;
    const monitor = featureMonitor(features);
    app.use(monitor);
    await monitor.startRollout(alwaysOn, { steps: [25, 100] });
  },
};

const app = express();
const env = nunjucks.configure([writeViews(), GOVUK], { express: app });
let served = 0;
app.use((req, _res, next) => {
  req.user = visits[(req.headers['x-visit'] ?? served++) % visits.length].user;
  next();
});
const guard = await SETUPS[setup.flags](app, env);

if (setup.route !== 'tiny') {
  app.get('/', guard(), (_req, res) => res.render(`${setup.route}.njk`, { title: 'Books' }));
} else {
  const read = setup.flags === 'none' ? [] : names;
  app.get('/', (req, res) => {
    let on = 0;
    for (const name of read) if (req.features.has(name)) on++;
    res.send(`<p>${on}</p>`);
  });
}

const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
