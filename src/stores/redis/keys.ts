/** `scripts.ts` says what the first three hold. */
export interface Keys {
  state: string;
  log: string;
  index: string;
  channel: string;
  keyOf: (name: string) => string;
}

/** The braces keep the keys in one slot of a cluster. */
export function keysWithPrefix(prefix: string, isCluster = false): Keys {
  // Redis looks only at a key's first braces, and hashes the whole key if they are empty.
  const tag = isCluster && /^[^{]*\{\}/.test(prefix) ? '{features}' : '';
  const keyOf = (name: string): string => `${tag}${prefix}{features}:${name}`;
  const [state, log, index] = [keyOf('state'), keyOf('log'), keyOf('index')];
  return { state, log, index, channel: keyOf('changed'), keyOf };
}
