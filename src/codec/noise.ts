const SHORTEST_TESTED = 4096;
const PROBES = 16;
const PROBE_BYTES = 256;

/**
 * Whether bytes look random or already compressed, so that they can be stored at once. They must be evenly spread,
 * and must not repeat: a table of all byte values is even too.
 */
export function isNoise(bytes: Uint8Array): boolean {
  if (bytes.length < SHORTEST_TESTED) return false;
  const stride = Math.floor(bytes.length / PROBES);
  const counts = new Uint16Array(256);
  let pairs = 0;
  for (let probe = 1; probe <= PROBES; probe++) {
    const start = (probe - 1) * stride;
    for (let index = start; index < start + PROBE_BYTES; index++) pairs += counts[bytes[index]]++;
    // Text fails at the first probe, before this loop is hot enough to be compiled.
    const evenPairs = (probe * PROBE_BYTES) ** 2 / 512;
    if (pairs > evenPairs * (probe < PROBES ? 2 : 1.05)) return false;
  }

  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const seen = new Int32Array(1 << 14);
  let repeats = 0;
  for (let index = 0; index + 4 <= bytes.length; index++) {
    const word = view.getInt32(index);
    const hash = Math.imul(word, 0x9e3779b1);
    // Choosing words by their hash finds the same ones again in a repeat.
    if (hash >>> 26 !== 0) continue;
    if (seen[(hash >>> 12) & 0x3fff] === word) repeats++;
    seen[(hash >>> 12) & 0x3fff] = word;
  }
  return (
    repeats * 64 * 50 < bytes.length &&
    bytes.subarray(0, 256).some((byte, index) => byte !== ((bytes[0] + index) & 255))
  );
}
