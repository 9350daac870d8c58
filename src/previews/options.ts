import type { CsrfOptions } from '../express/options';

export interface PreviewRouterOptions extends CsrfOptions {
  /** The app's view to put the pages in. It gets `title`, and a `content` block or variable. */
  layout?: string;
}
