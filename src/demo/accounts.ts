import { existsSync, readFileSync } from 'node:fs';
import type { Request } from 'express';
import type { FeatureMiddlewareOptions, PreviewChoices } from 'express-features';
import type { AdminRole } from 'express-features/admin';
import writeFileAtomic from 'write-file-atomic';

export interface Member {
  id: string;
  groups?: string[];
  plan?: 'premium';
  isAdmin?: boolean;
  dashboard?: AdminRole;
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

/** Whoever was picked under "View as". A real app would have a password and a session. */
export const memberOf = ({ signedCookies }: Request): Member | undefined =>
  accounts.get(signedCookies.account as string)?.user;

/** The file stands for a column in the table of members. */
export function accountChoices(file?: string): FeatureMiddlewareOptions['choices'] {
  const text = file && existsSync(file) ? readFileSync(file, 'utf8') : '{}';
  const saved = JSON.parse(text) as Record<string, PreviewChoices>;
  return {
    read: (req) => memberOf(req) && (saved[memberOf(req)!.id] ?? {}),
    save(req, _res, choices) {
      saved[memberOf(req)!.id] = choices;
      return file && writeFileAtomic(file, JSON.stringify(saved));
    },
  };
}
