// What templates can call, whatever their engine.
import type { LazyFeatureSet } from '../evaluation/feature-set';
import { clientFlagsOf } from '../evaluation/reporting';
import { invalidArgument, isObject } from '../support/arguments';
import { bannerForms, inPage, renderBanner, type BannerOptions } from '../previews/banner';
import { renderToolbar } from '../previews/toolbar';

export type Helper = (set: LazyFeatureSet, ...args: never[]) => unknown;

export const VALUE_HELPERS: Record<string, Helper> = {
  featureEnabled: (set, name: string) => set.has(plain(name)),
  featureVariant: (set, name: string) => set.variant(plain(name)),
  featureValue: (set, name: string, fallback: unknown) => set.value(plain(name), fallback),
  featureClasses: (set, ...names: string[]) =>
    clientFlags(set, names)
      .map((name) => `feat--${name}`)
      .join(' '),
  featurePreviews: (set, options: unknown) =>
    bannerForms(set, inPage('featurePreviews', bannerOptions(options))),
};

export const HTML_HELPERS: Record<string, Helper> = {
  featuresScript: (set, ...names: string[]) => scriptFor(set, clientFlags(set, names)),
  previewBanner: (set, options: unknown) =>
    renderBanner(set, inPage('previewBanner', bannerOptions(options))),
  featureToolbar: (set, options: unknown) => renderToolbar(set, bannerOptions(options)),
};

/** A macro's result, or a value marked `safe`, is a `String` object. */
export function plain<T>(value: T): T {
  return typeof value === 'object' && value instanceof String ? (String(value) as T) : value;
}

function clientFlags(set: LazyFeatureSet, given: (string | string[])[]): string[] {
  const names = given.length > 0 ? given.flat().map(plain) : set.snapshot.clientNames;
  if (given.length === 0 && names.length === 0) {
    set.host.events.reportOnce('CONFIG_WARNING', undefined, () => {
      const cause = 'featureClasses() or featuresScript() has no flags to show.';
      return `${cause} Mark some with "client: true" in the config, or pass their names.`;
    });
  }
  return [...new Set(names)].filter((name) => set.has(name));
}

/** The content is a list of names, which apps parse for themselves. No name can hold "<". */
function scriptFor(set: LazyFeatureSet, names: string[]): string {
  const varied = Object.entries(clientFlagsOf(set, names)).filter(([, flag]) => flag!.variant);
  const json = JSON.stringify(Object.fromEntries(varied));
  const escaped = json.replace(/[&"'<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const beside = varied.length > 0 ? ` data-variants="${escaped}"` : '';
  return `<script type="application/json" id="features"${beside}>${JSON.stringify(names)}</script>`;
}

/** Nunjucks marks `previewBanner(path='/try')` with a key of its own. */
function bannerOptions(options: unknown = {}): BannerOptions {
  if (!isObject(options)) return options as BannerOptions;
  const given = Object.entries(options).filter(([key]) => key !== '__keywords');
  return Object.fromEntries(given.map(([key, value]) => [key, plain(value) || undefined]));
}

export function enabledItems(
  set: LazyFeatureSet,
  items: Iterable<unknown> | null | undefined,
): unknown[] {
  if (items === undefined || items === null) return [];
  if (typeof items !== 'object' || !(Symbol.iterator in items)) {
    throw invalidArgument('enabledItems', 'it filters a list, such as [{ label, feature }].');
  }
  return [...items].filter((item) => {
    const needed = isObject(item) ? [item.feature ?? []].flat() : [];
    return needed.every((name) => set.has(plain(name as string)));
  });
}
