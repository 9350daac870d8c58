/** MurmurHash3 (x86, 32-bit) part-way through its input. */
export interface MurmurState {
  hash: number;
  /** The bytes of an unfinished block, lowest first. */
  pending: number;
  length: number;
}

function scramble(block: number): number {
  const product = Math.imul(block, 0xcc9e2d51);
  return Math.imul((product << 15) | (product >>> 17), 0x1b873593);
}

function mix(hash: number, block: number): number {
  const mixed = hash ^ scramble(block);
  return (Math.imul((mixed << 13) | (mixed >>> 19), 5) + 0xe6546b64) | 0;
}

function finish(hash: number, pending: number, length: number): number {
  let result = hash ^ scramble(pending) ^ length;
  result = Math.imul(result ^ (result >>> 16), 0x85ebca6b);
  result = Math.imul(result ^ (result >>> 13), 0xc2b2ae35);
  return result ^ (result >>> 16);
}

function absorb({ hash, pending, length }: MurmurState, text: string): MurmurState {
  for (const byte of Buffer.from(text)) {
    pending |= byte << ((length & 3) * 8);
    if ((++length & 3) === 0) [hash, pending] = [mix(hash, pending), 0];
  }
  return { hash, pending, length };
}

/**
 * The packages that offer this hash would join and encode `prefix + text` on every call. Here the
 * prefix is absorbed once, and `murmur` goes on from there.
 */
export function murmurPrefix(prefix: string, hashSeed: number): MurmurState {
  return absorb({ hash: hashSeed, pending: 0, length: 0 }, prefix);
}

/** The hash of the UTF-8 bytes of the prefix and `text`. Signed, so V8 need not allocate it. */
export function murmur(start: MurmurState, text: string): number {
  let { hash, pending, length } = start;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0x7f) {
      ({ hash, pending, length } = absorb(start, text));
      break;
    }
    pending |= code << ((length & 3) * 8);
    if ((++length & 3) === 0) {
      hash = mix(hash, pending);
      pending = 0;
    }
  }
  return finish(hash, pending, length);
}
