import { enlarged } from '../../core/bytes.js';
import { Heap } from '../heap.js';
import type { Kernel } from '../kernel.js';
import { SUBFRAME_STRIDE } from '../tables.js';
import { packAes3 } from './aes3.js';
import { extractAvc } from './avc.js';
import { extractHevc } from './hevc.js';
import { packKlv } from './klv.js';
import { extractMpeg2 } from './mpeg2.js';
import { extractMpeg4 } from './mpeg4.js';
import { convertSamples, createBurstSyncFinder, unpackSubframes } from './samples.js';
import { scanStartCodes } from './scan.js';
import { createTransportPacker } from './transport-packer.js';
import { createPacketStripper } from './transport.js';

/** Enough for a small job. */
const INITIAL_HEAP_SIZE = 2 ** 22;
/** Growing the heap copies it, so a larger job grows it at once to what most jobs need. */
const USUAL_HEAP_SIZE = 2 ** 25;

/** The JS fallback for assembly/: the same routines on the same tables, giving the same bytes. */
export function createJsKernel(): Kernel {
  const grow = (size: number): ArrayBuffer => enlarged(heap.bytes, Math.max(size, USUAL_HEAP_SIZE)).buffer;
  const heap = new Heap(new ArrayBuffer(INITIAL_HEAP_SIZE), grow);
  return {
    name: 'js',
    heap,
    scanStartCodes: (from, to, codes) => scanStartCodes(heap, from, to, codes),
    extractMpeg2: (codes, count, records) => extractMpeg2(heap, codes, count, records),
    extractMpeg4: (codes, count, records) => extractMpeg4(heap, codes, count, records),
    extractAvc: (codes, count, records) => extractAvc(heap, codes, count, records),
    extractHevc: (codes, count, records) => extractHevc(heap, codes, count, records),
    stripPackets: createPacketStripper(heap),
    packKlv: (steps, count, output) => packKlv(heap, steps, count, output),
    convertSamples: (source, target, count) => convertSamples(heap, source, target, count),
    findBurstSync: createBurstSyncFinder(heap),
    unpackSubframes: (subframes, count, output, params) =>
      unpackSubframes(heap.view(subframes, count * SUBFRAME_STRIDE), heap.bytes.subarray(output), params),
    packTransport: createTransportPacker(heap),
    packAes3: (pair, count) => packAes3(heap, pair, count),
  };
}
