import { randomUUID } from 'node:crypto';
import nunjucks, { type Environment } from 'nunjucks';
import type { Mounted } from '../express/request/mount-context';
import { invalidArgument, isText } from '../support/arguments';
import { quote } from '../support/words';

/** Stands for the page while the layout renders, since no engine would escape it. */
const STAND_IN = randomUUID();

/** A template that extends the layout, in the environment's own delimiters. */
function inLayout({ opts }: { opts?: { tags?: Record<string, string> } }): string {
  const { blockStart = '{%', blockEnd = '%}' } = opts?.tags ?? {};
  const tag = (code: string): string => `${blockStart} ${code} ${blockEnd}`;
  return `${tag('extends layout')}${tag('block content')}${STAND_IN}${tag('endblock')}`;
}

type Done = (error: Error | null, html: string | null) => void;

const rendered = (render: (done: Done) => void): Promise<string> =>
  new Promise((resolve, reject) =>
    render((error, html) => (error ? reject(error) : resolve(html!))),
  );

/** Puts HTML into the app's layout, as its `content` block or variable. */
export async function renderInLayout(
  { request: req, response: res, engine: { environments } }: Mounted,
  layout: string,
  page: { title: string; content: string },
): Promise<string> {
  const data = { title: page.title, content: STAND_IN };
  const engine: unknown = req.app.get('view engine');
  const hasExtension = /\.\w+$/.test(layout) || !isText(engine);
  const file = hasExtension ? layout : layout + engine.replace(/^\.?/, '.');
  const variables = { ...req.app.locals, ...res.locals, ...data, layout: file };
  const asBlock = (env: object): Promise<string> =>
    rendered((done) => (env as Environment).renderString(inLayout(env), variables, done));

  const own = req.app.get('nunjucksEnv') as Environment | undefined;
  let html = await (own ? asBlock(own) : rendered((done) => res.render(layout, data, done)));
  let cause: unknown;
  // A block needs the environment, and Express has not said which one it renders with.
  for (const env of own ? [] : [...environments, nunjucks]) {
    if (html.includes(STAND_IN)) break;
    // It may be the environment for emails, which has no such layout.
    html = await asBlock(env).catch((error) => ((cause ??= error), ''));
  }
  if (html.includes(STAND_IN)) return html.replaceAll(STAND_IN, () => page.content);
  const fix =
    'In Nunjucks, give it a {% block content %}. In another engine, name a small view that uses your layout and prints the variable "content" without escaping.';
  const error = invalidArgument(
    'previewRouter',
    `the layout ${quote(layout)} lost the page. ${fix}`,
  );
  throw Object.assign(error, { cause });
}
