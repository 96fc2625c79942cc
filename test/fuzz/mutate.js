/** mulberry32: the same numbers from the same seed. It returns a whole number below `limit`. */
export function randomFrom(seed) {
  return (limit) => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), 1 | seed);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * limit);
  };
}

const EXTREMES = [
  '00',
  'ff',
  '7f',
  '80',
  '0000',
  'ffff',
  '00000000',
  '7fffffff',
  'ffffffff',
  '0000000000000000',
  '7fffffffffffffff',
  '000000ffffffffff',
];
const MARKERS = ['000001', '060e2b34', '47', 'fff', '0b77'].map((hex) =>
  Buffer.from(hex.padEnd(hex.length + (hex.length % 2), 'd'), 'hex'),
);

/** Half of all changes go just after a start code, key or sync byte, where the fields that parsers read are. */
function placeIn(bytes, random) {
  const anywhere = random(bytes.length);
  const marker = random(2) ? bytes.indexOf(MARKERS[random(MARKERS.length)], anywhere) : -1;
  return marker < 0 ? anywhere : Math.min(bytes.length - 1, marker + 2 + random(random(2) ? 12 : 110));
}

export function mutate(seed, other, random) {
  let bytes = Buffer.from(seed);
  for (let count = 1 + random(1 + random(8)); count > 0 && bytes.length > 0; count--) {
    const [at, size, kind] = [placeIn(bytes, random), 1 + random(1 << random(11)), random(20)];
    const spliced = (from, ...parts) => Buffer.concat([bytes.subarray(0, at), ...parts, bytes.subarray(from)]);
    if (kind < 5) bytes[at] ^= 1 << random(8);
    else if (kind < 9) bytes[at] = random(256);
    else if (kind < 14) bytes.write(EXTREMES[random(EXTREMES.length)], at, 'hex');
    else if (kind < 15) bytes.fill(random(2) * 255, at, Math.min(bytes.length, at + size));
    else if (kind < 16) bytes = spliced(at + size);
    else if (kind < 17) bytes = spliced(at, ...Array(1 + random(3)).fill(bytes.subarray(at, at + size)));
    else if (kind < 18) bytes = spliced(at, other.subarray(placeIn(other, random)).subarray(0, size));
    else if (kind < 19) bytes = bytes.subarray(0, at);
    else bytes = bytes.subarray(at);
  }
  return bytes;
}
