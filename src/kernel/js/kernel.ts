import { enlarged } from '../../core/bytes.js';
import { Heap } from '../heap.js';
import type { Kernel } from '../kernel.js';
import { extractAvc } from './avc.js';
import { packKlv } from './klv.js';
import { extractMpeg2 } from './mpeg2.js';
import { extractMpeg4 } from './mpeg4.js';
import { scanStartCodes } from './scan.js';
import { stripPackets } from './transport.js';

/** Enough for a small job. A larger one grows it at once to what most need, since growing copies it. */
const INITIAL_SIZE = 2 ** 22;
const USUAL_SIZE = 2 ** 25;

/** The TypeScript twin of assembly/: the same routines on the same tables, giving the same bytes. */
export function createJsKernel(): Kernel {
  const heap: Heap = new Heap(
    new ArrayBuffer(INITIAL_SIZE),
    (size) => enlarged(heap.bytes, Math.max(size, USUAL_SIZE)).buffer,
  );
  return {
    name: 'js',
    heap,
    scanStartCodes: (from, to, table) => scanStartCodes(heap, from, to, table),
    extractMpeg2: (codes, count, rows) => extractMpeg2(heap, codes, count, rows),
    extractMpeg4: (codes, count, rows) => extractMpeg4(heap, codes, count, rows),
    extractAvc: (codes, count, rows) => extractAvc(heap, codes, count, rows),
    stripPackets: (at, end, stride, routes) => stripPackets(heap, at, end, stride, routes),
    packKlv: (steps, count, output) => packKlv(heap, steps, count, output),
  };
}
