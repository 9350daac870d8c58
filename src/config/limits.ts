export const MAX_BYTES = 16 * 1024 * 1024;
export const MAX_FLAGS = 50_000;
export const MAX_RULE_DEPTH = 32;
export const MAX_NODES = 2_000_000;

/** Room for the deepest rule allowed, and far below what would overflow the stack. */
export const MAX_NESTING = 200;

export const TOO_LARGE = 'The file is over the limit of 16 MiB.';
export const TOO_MANY_FLAGS = 'There are more flags than the limit of 50,000.';
export const TOO_MANY_NODES = 'The config is over the limit of 2 million nodes, aliases expanded.';
export const TOO_NESTED = `This is nested over ${MAX_NESTING} levels deep. Rules are limited to ${MAX_RULE_DEPTH} deep.`;
