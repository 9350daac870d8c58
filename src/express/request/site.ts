import { isPromise, refusePromise } from '../../rules/callbacks';
import { FeaturesError, messageOf } from '../../support/errors';
import type { Mounted } from './mount-context';
import { readBasePath } from '../options';
import { isLocalPath } from './request-safety';
import { DEFAULT_TEXT, readText, type Text } from '../preview-text';

/** How the site looks to one request's browser: where our URLs are, and in which words. */
export class Site {
  #basePath: string | undefined;
  #text: Text | undefined;

  constructor(
    private readonly mounted: Mounted,
    /** That of a `featureMiddleware` that the request has already passed. */
    private readonly outer: Site | undefined,
  ) {}

  get text(): Text {
    return (this.#text ??= this.#option('text', readText) ?? this.outer?.text ?? DEFAULT_TEXT);
  }

  /** The URL that a browser needs for a path as Express sees it. Other URLs stay as they are. */
  urlOf(path: string): string {
    this.#basePath ??= this.#option('basePath', readBasePath) ?? this.outer?.urlOf('') ?? '';
    return path === '' || isLocalPath(path) ? this.#basePath + path : path;
  }

  /** Where `previewRouter` is, with no slash at the end. */
  previewUrl(path = this.mounted.settings.previewPath ?? this.#defaultPreviewPath): string {
    return this.urlOf(path.replace(/\/+$/, ''));
  }

  get #defaultPreviewPath(): string {
    if (this.outer) return this.outer.#defaultPreviewPath;
    return `${isLocalPath(this.mounted.mountPath) ? this.mounted.mountPath : ''}/preview`;
  }

  /** An option that may be a function. If that fails, the app is told and the default stands. */
  #option<Read>(name: 'text' | 'basePath', read: (given: never) => Read): Read | undefined {
    const { request, response, settings, engine } = this.mounted;
    try {
      const option = settings[name];
      const given = typeof option === 'function' ? option(request, response) : option;
      if (isPromise(given)) throw refusePromise('it', given);
      return given ? read(given as never) : undefined;
    } catch (cause) {
      const message = `The "${name}" callback was ignored: ${messageOf(cause)}`;
      engine.events.report(new FeaturesError('CALLBACK_FAILED', message, { cause }), name);
      return undefined;
    }
  }
}
