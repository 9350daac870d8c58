import { Environment } from 'nunjucks';

export type RenderView = (path: string, data: object) => string;

/** Renders this package's own templates, whatever engine and escaping the app uses. */
export function viewRenderer(files: Record<string, string>): RenderView {
  const loader = { getSource: (path: string) => ({ src: files[path]!, path, noCache: false }) };
  const env = new Environment(loader, { autoescape: true, trimBlocks: true, lstripBlocks: true });
  return (path, data) => env.render(path, data);
}
