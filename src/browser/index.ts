// Runs in the browser. It must stay under 1 kB when minified, and import nothing but types.
import type { ClientFlags, FeatureName } from '../evaluation/types';

let flags = new Map<string, ClientFlags[FeatureName]>();
/** The element of `featuresScript()`, as it was when we last read it. */
let printed: string | undefined;
let source: string | undefined;
let [started, taken] = [0, 0];

/** Only the classes of flags that we knew are removed, since the page may have others of its own. */
function take(latest: typeof flags): void {
  const { classList } = document.documentElement;
  flags.forEach((_, name) => classList.remove(`feat--${name}`));
  (flags = latest).forEach((_, name) => classList.add(`feat--${name}`));
}

function current(): typeof flags {
  const [script, ...older] = [
    ...document.querySelectorAll<HTMLElement>('script#features'),
  ].reverse();
  // Turbo adds a new page's scripts to the head, and leaves the old ones there.
  older.forEach((each) => each.remove());
  if (script && script.outerHTML !== printed) {
    printed = script.outerHTML;
    const variants = JSON.parse(script.dataset.variants ?? '{}') as ClientFlags;
    const names = JSON.parse(script.innerHTML) as FeatureName[];
    take(new Map(names.map((name) => [name, variants[name]])));
  }
  return flags;
}

export const has = (name: FeatureName): boolean => current().has(name);

/** The name of the visitor's variant, or `undefined` when the flag is off or has none. */
export const variant = (name: FeatureName): string | undefined => current().get(name)?.variant;

/** The value of the visitor's variant, or `fallback` when there is none. */
export function value<T = unknown>(name: FeatureName, fallback: T): T {
  const { value = fallback } = current().get(name) ?? {};
  return value as T;
}

/** Fetches the visitor's answers, for a page that is cached. If it rejects, the answers stay. */
export async function load(url = '/preview/client/features'): Promise<void> {
  const turn = ++started;
  const response = await fetch((source = url));
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  const latest = new Map(Object.entries((await response.json()) as ClientFlags));
  // Otherwise the next read would take what the page printed for newer.
  current();
  if (turn < taken) return;
  taken = turn;
  take(latest);
}

current();
for (const event of ['turbo:render', 'htmx:afterSwap', 'htmx:after:swap']) {
  addEventListener(event, ({ target }) => {
    current();
    // A failure leaves the answers as they were, which is all that can be done here.
    if (source && (target as Node).contains(document.body)) load(source).catch(() => {});
  });
}
