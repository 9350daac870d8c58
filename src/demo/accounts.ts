import type { FeatureMiddlewareOptions, PreviewChoices } from 'express-features';
import type { AdminRole } from 'express-features/admin';

export interface Member {
  id: string;
  groups?: string[];
  plan?: 'premium';
  isAdmin?: boolean;
  dashboard?: AdminRole;
}

declare module 'express-session' {
  interface SessionData {
    user: Member;
  }
}

export const accounts = new Map<string, { label: string; user?: Member }>([
  ['anonymous', { label: 'Anonymous' }],
  ['reader', { label: 'Reader', user: { id: 'reader' } }],
  [
    'beta',
    { label: 'Beta tester', user: { id: 'beta', groups: ['beta-users'], dashboard: 'proposer' } },
  ],
  ['premium', { label: 'Premium', user: { id: 'premium', plan: 'premium' } }],
  ['admin', { label: 'Admin', user: { id: 'admin', isAdmin: true, dashboard: 'editor' } }],
]);

/** The map stands for a column in the table of members. */
export function accountChoices(): FeatureMiddlewareOptions['choices'] {
  const saved = new Map<string, PreviewChoices>();
  return {
    read: ({ session }) => session?.user && (saved.get(session.user.id) ?? {}),
    save: ({ session }, _res, choices) => saved.set(session.user!.id, choices),
  };
}
