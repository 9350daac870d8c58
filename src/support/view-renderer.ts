import { Environment } from 'nunjucks';

export type RenderView = (path: string, data: object) => string;

/** Renders this package's own templates, whatever engine and escaping the app uses. */
export function viewRenderer(files: Record<string, string>): RenderView {
  const loader = { getSource: (path: string) => ({ src: files[path]!, path, noCache: false }) };
  const options = { autoescape: true, trimBlocks: true, lstripBlocks: true };
  let env: Environment | undefined;
  return (path, data) => (env ??= new Environment(loader, options)).render(path, data);
}
