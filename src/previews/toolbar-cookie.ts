// The cookie is `1.<expiry in ms>.<the dashboard's path in base64url>.<signature>`.
import type { RequestContext } from '../express/request/request-context';
import { isSigned, signed } from '../express/cookies/signatures';

const COOKIE = 'features_toolbar';
const TOKEN = /^1\.(\d{1,15})\.([\w-]*)\.[\w-]{43}$/;

/** How long the toolbar, and an answer that an editor chooses, stay in a browser. */
export const TOOLBAR_MS = 8 * 3_600_000;

/** Where the dashboard is, if an editor has turned the toolbar on there for this browser. */
export function toolbarDashboard({ cookies, engine }: RequestContext): string | undefined {
  for (const token of cookies.read(COOKIE)) {
    const [, expiry, path = ''] = TOKEN.exec(token) ?? [];
    const isLive =
      Number(expiry) > Date.now() &&
      isSigned('toolbar', token, [engine.environment], cookies.secrets);
    if (isLive) return Buffer.from(path, 'base64url').toString();
  }
  return undefined;
}

export function openToolbar({ cookies, engine }: RequestContext, dashboard: string): void {
  const claim = `1.${Date.now() + TOOLBAR_MS}.${Buffer.from(dashboard).toString('base64url')}`;
  const token = signed('toolbar', claim, [engine.environment], cookies.secrets[0]!);
  cookies.write(COOKIE, token, { maxAge: TOOLBAR_MS });
}

export function closeToolbar({ cookies }: RequestContext): void {
  cookies.clear(COOKIE);
}
