export interface Member {
  id: string;
  groups?: string[];
  plan?: 'premium';
  isAdmin?: boolean;
}

declare module 'express-session' {
  interface SessionData {
    user: Member;
  }
}

export const accounts = new Map<string, { label: string; user?: Member }>([
  ['anonymous', { label: 'Anonymous' }],
  ['reader', { label: 'Reader', user: { id: 'reader' } }],
  ['beta', { label: 'Beta tester', user: { id: 'beta', groups: ['beta-users'] } }],
  ['premium', { label: 'Premium', user: { id: 'premium', plan: 'premium' } }],
  ['admin', { label: 'Admin', user: { id: 'admin', isAdmin: true } }],
]);
