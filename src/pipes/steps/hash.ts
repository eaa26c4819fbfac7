// Which records a sample keeps follows from these, so they must never change.

/** MurmurHash3's last step: each bit of the result depends on all of the input. */
export function mixed(word: number): number {
  let hash = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/** FNV-1a, begun from a number of up to 53 bits. */
export function hashOf(bytes: Uint8Array, start: number, end: number, seed = 0): number {
  let hash = mixed((seed >>> 0) ^ mixed(Math.floor(seed / 2 ** 32))) ^ 0x811c9dc5;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at]!, 0x01000193);
  return mixed(hash);
}
