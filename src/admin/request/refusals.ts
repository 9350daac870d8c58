import { ConfigError, FeaturesError, type ErrorCode } from '../../support/errors';

const STATUSES: Partial<Record<ErrorCode, number>> = {
  BAD_REQUEST: 400,
  CONFIG_INVALID: 400,
  INVALID_ARGUMENT: 400,
  CROSS_SITE: 403,
  FEATURE_LOCKED: 403,
  FORBIDDEN: 403,
  UNKNOWN_CHANGE: 404,
  UNKNOWN_FEATURE: 404,
  UNKNOWN_PROPOSAL: 404,
  CONFLICT: 409,
  TOO_LARGE: 413,
  NO_MONITOR: 501,
  NO_SECRET: 501,
  NO_STORE: 501,
  CLOSED: 503,
  STORE_DAMAGED: 503,
  STORE_LOST_DATA: 503,
  STORE_MISMATCH: 503,
  STORE_TOO_NEW: 503,
  STORE_UNAVAILABLE: 503,
};

/** A long list can be wrong in every item. */
const MOST_PROBLEMS_TOLD = 100;

export interface Refusal {
  status: number;
  code: ErrorCode;
  message: string;
}

export const badRequest = (message: string): FeaturesError =>
  new FeaturesError('BAD_REQUEST', message);

/** Throws again what is not a refusal, since that is a fault and not for the visitor to read. */
export function refusalOf(error: unknown): Refusal {
  const status = error instanceof FeaturesError ? STATUSES[error.code] : undefined;
  if (!status) throw error;
  const { code, message } = error as FeaturesError;
  if (error instanceof ConfigError) {
    const lines = error.problems
      .slice(0, MOST_PROBLEMS_TOLD)
      .map((each) => (each.line ? `Line ${each.line}: ` : '') + each.message);
    if (error.problems.length > lines.length) lines.push('There are more problems after these.');
    return { status, code, message: lines.join('\n') };
  }
  // The name of the function that was called means nothing here.
  const told = code === 'INVALID_ARGUMENT' ? message.replace(/^\w+: /, '') : message;
  return { status, code, message: told };
}
