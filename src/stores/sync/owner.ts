// The environment that a store belongs to is an entry in its log.
import { FeaturesError } from '../../support/errors';
import { fold, quote } from '../../support/words';
import type { Draft } from '../store';
import { newId } from './latest-entries';

export const OWNER = { kind: 'owner', name: 'environment' };

export const ownerDraft = (environment: string, author: string | null = null): Draft => ({
  id: newId(),
  ...OWNER,
  author,
  environment,
});

export const ownerIn = (entries: readonly Draft[]): string | undefined =>
  entries.find(({ kind }) => kind === OWNER.kind)?.environment as string | undefined;

/** False unless both environments are known. */
export const areOtherEnvironments = (a: string | undefined, b: string | undefined): boolean =>
  a !== undefined && b !== undefined && fold(a) !== fold(b);

export function otherOwner(label: string, owner: string, environment: string): FeaturesError {
  const message = [
    `${label} belongs to the environment ${quote(owner)}, and this app is in ${quote(environment)}.`,
    'Only its kills apply here, and nothing is written to it.',
    'Give each environment a store or a prefix of its own.',
    `If this store is meant for this app, run "express-features adopt --env ${environment}".`,
  ];
  return new FeaturesError('STORE_MISMATCH', message.join(' '));
}
