/** Every code is listed, with its fix, in docs/reference/errors.md. */
export type ErrorCode =
  | 'ALREADY_READ'
  | 'ATTRIBUTE_UNREADABLE'
  | 'BACKUP_FAILED'
  | 'BAD_REQUEST'
  | 'CALLBACK_FAILED'
  | 'CLOSED'
  | 'CONFIG_INVALID'
  | 'CONFIG_WARNING'
  | 'CONFLICT'
  | 'COOKIE_DROPPED'
  | 'CROSS_SITE'
  | 'FEATURE_DISABLED'
  | 'FEATURE_LOCKED'
  | 'FORBIDDEN'
  | 'HEADERS_SENT'
  | 'INVALID_ARGUMENT'
  | 'MIDDLEWARE_MISSING'
  | 'MONITOR_FAILED'
  | 'NO_CONTEXT'
  | 'NOT_READY'
  | 'NO_MONITOR'
  | 'NO_SECRET'
  | 'NO_STORE'
  | 'NO_USER_ID'
  | 'OVERRIDE_INVALID'
  | 'OVERRIDE_LIMITED'
  | 'PACKAGE_MISSING'
  | 'PROPERTY_ACCESS'
  | 'PROXY_NOT_TRUSTED'
  | 'RELOAD_FAILED'
  | 'ROLLOUT_HALTED'
  | 'ROLLOUT_STALLED'
  | 'STORE_DAMAGED'
  | 'STORE_LOST_DATA'
  | 'STORE_MISMATCH'
  | 'STORE_SETUP'
  | 'STORE_TOO_NEW'
  | 'STORE_UNAVAILABLE'
  | 'TOO_LARGE'
  | 'UNKNOWN_CHANGE'
  | 'UNKNOWN_FEATURE'
  | 'UNKNOWN_PROPOSAL'
  | 'USER_FIELD_UNREAD';

export interface ErrorDetails {
  flag?: string;
  cause?: unknown;
}

/** The base of every error that this package throws, and of every `problem` that it reports. */
export class FeaturesError extends Error {
  override name = 'FeaturesError';
  readonly code: ErrorCode;
  /** The flag concerned, if there is one. */
  declare readonly flag?: string;

  constructor(code: ErrorCode, message: string, { flag, cause }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    if (flag !== undefined) this.flag = flag;
  }
}

/** One mistake in a config. Text has `file`, `line` and `column`; an object has `path`. */
export interface ConfigProblem {
  message: string;
  file?: string;
  line?: number;
  column?: number;
  path?: string;
}

/** The config can't be used. The message lists every problem, one to a line. */
export class ConfigError extends FeaturesError {
  override name = 'ConfigError';
  declare readonly problems: readonly ConfigProblem[];

  constructor(problems: readonly ConfigProblem[], cause?: unknown) {
    const heading = problems.length > 1 ? [`The flags have ${problems.length} problems:`] : [];
    super('CONFIG_INVALID', [...heading, ...problems.map(formatProblem)].join('\n'), { cause });
    // Hidden, or Node would print each problem a second time under an uncaught error.
    Object.defineProperty(this, 'problems', { value: problems });
  }
}

/** A function wrapped by `gate` or `keyed` was called while its flag was off. */
export class FeatureDisabledError extends FeaturesError {
  override name = 'FeatureDisabledError';

  constructor(flag: string) {
    super('FEATURE_DISABLED', `The flag "${flag}" is off.`, { flag });
  }
}

/** A write named a revision that the flag has moved on from. */
export class ConflictError extends FeaturesError {
  override name = 'ConflictError';
  /** The flag's revision now. */
  readonly revision: number;

  constructor(flag: string, expected: number, revision: number, author?: string | null) {
    const cause = `The flag "${flag}" is at revision ${revision}, not ${expected}`;
    const last = author ? `: ${author} changed it last` : '';
    super('CONFLICT', `${cause}${last}. Look at its history, and decide again.`, { flag });
    this.revision = revision;
  }
}

/** For a write that the state of the flag, its rollout or a proposal does not allow. */
export function stateConflict(flag: string, revision: number, message: string): ConflictError {
  const error = Object.assign(new ConflictError(flag, revision, revision), { message });
  // The stack begins with the message.
  Error.captureStackTrace(error, stateConflict);
  return error;
}

export function formatProblem({ message, file, line, column, path }: ConfigProblem): string {
  const position = path ?? [file, line, column].filter((part) => part !== undefined).join(':');
  return position ? `${position}  ${message}` : message;
}

/** Anything can be thrown, including values that refuse to become text. */
export function messageOf(thrown: unknown): string {
  try {
    return String((thrown as Partial<Error> | undefined)?.message ?? thrown);
  } catch {
    return 'an unprintable value';
  }
}
