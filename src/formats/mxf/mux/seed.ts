import { fromHex } from '../../../core/bytes.js';
import { formatTimecode } from '../../../core/timecode.js';
import type { Heap } from '../../../kernel/heap.js';
import { contiguousBytesOf } from './element.js';
import type { HeaderInfo } from './file-set.js';

/** This many bytes of the first edit unit, for each track, go into the identifiers. */
const SEED_BYTES_PER_TRACK = 2 ** 14;

/** The bytes that the identifiers of a reproducible file are derived from. */
export function seedOf({ firstUnit, clip, tracks }: HeaderInfo, heap: Heap): Uint8Array[] {
  const { elements } = firstUnit;
  const sizes = elements.map(({ size }) => size);
  const outline = JSON.stringify([clip.name, clip.origin, formatTimecode(clip.timecode), tracks.length, sizes]);
  const seed: Uint8Array[] = [new TextEncoder().encode(outline)];
  // A rewrap must not get the identifiers of its source, though its essence is the same.
  const sourceUids = new Set(tracks.map(({ source }) => source?.filePackage.PackageUID ?? ''));
  seed.push(fromHex([...sourceUids].join('')));
  // Where a run of samples is split depends on how the input was read, so only the joined bytes count.
  let remaining = SEED_BYTES_PER_TRACK * tracks.length;
  for (const part of elements.flatMap(({ parts }) => parts)) {
    const head = contiguousBytesOf(part, heap).subarray(0, remaining);
    seed.push(head);
    remaining -= head.length;
  }
  return seed;
}
