import { join } from 'node:path';
import type { Request, Response } from 'express';
import { Environment, FileSystemLoader } from 'nunjucks';
import { invalidArgument } from '../support/arguments';
import { quote } from '../support/words';

export const VIEWS = join(__dirname, '..', '..', 'views');

const IN_LAYOUT = '{% extends layout %}{% block content %}{{ content }}{% endblock %}';
const CONTENT_MARK = 'data-features-page';

let ownEnvironment: Environment | undefined;

/** Renders one of this package's templates, whatever engine and escaping the app uses. */
export function renderView(name: string, data: object): string {
  ownEnvironment ??= new Environment(new FileSystemLoader(VIEWS), {
    autoescape: true,
    trimBlocks: true,
    lstripBlocks: true,
  });
  return ownEnvironment.render(name, data);
}

export interface Page {
  title: string;
  /** HTML, whose outer element has the attribute `data-features-page`. */
  content: string;
}

/** Puts a page into the app's layout: as its `content` block in Nunjucks, else as a variable. */
export function renderInLayout(
  req: Request,
  res: Response,
  layout: string,
  { title, content }: Page,
): Promise<string> {
  return new Promise((resolve, reject) => {
    const done = (error: Error | null, html: string | null): void => {
      if (error) return reject(error);
      if (html?.includes(CONTENT_MARK)) return resolve(html);
      const fix = 'Give it a {% block content %}, or have it print the variable "content".';
      reject(invalidArgument('previewRouter', `the layout ${quote(layout)} lost the page. ${fix}`));
    };
    const env = req.app.get('nunjucksEnv') as Environment | undefined;
    if (!env) return res.render(layout, { title, content }, done);

    const extension = (req.app.get('view engine') as string | undefined)?.replace(/^\.?/, '.');
    const data = {
      ...req.app.locals,
      ...res.locals,
      layout: /\.\w+$/.test(layout) ? layout : layout + (extension ?? ''),
      title,
      content: env.getFilter('safe')(content) as unknown,
    };
    env.renderString(IN_LAYOUT, data, done);
  });
}
