import type { Parser } from '../../codecs/parser.js';
import type { PeekableSource } from '../../io/peekable.js';
import type { Source } from '../../io/source.js';
import type { Job } from '../../media/job.js';
import type { Routing, TrackOutput } from './pes-assembler.js';
import type { ProgramInfo } from './program-info.js';
import { ProgramStreamRouter } from './program-stream-router.js';
import { ProgramStreamScan, TransportPsiScan } from './psi-scan.js';
import { TransportRouter } from './transport-router.js';

const SCAN_BLOCK_SIZE = 2 ** 16;
/** How far tables are looked for. A forward-only input is held in memory meanwhile. */
const MAX_SCAN_SIZE = 2 ** 25;

/** A transport or program stream whose programmes have been found. */
export class Multiplex {
  private constructor(
    readonly source: Source,
    /** The distance between transport packets. A program stream has none. */
    readonly stride: number | undefined,
    readonly programs: ProgramInfo[],
    readonly partAt?: TrackOutput['partAt'],
  ) {}

  /** Reads as much as it takes to list what is in it. */
  static async open(source: PeekableSource, stride: number | undefined, job: Job): Promise<Multiplex> {
    const { kernel, scheduler } = job;
    const muted = job.reporter.muted();
    const isTransport = stride !== undefined;
    const scan = isTransport
      ? new TransportPsiScan(kernel, muted, stride)
      : new ProgramStreamScan(kernel, muted, !source.seekable);
    // A program stream may have no map, so its own scan decides when it has seen enough of a file.
    const limit = !isTransport && source.seekable ? Infinity : MAX_SCAN_SIZE;
    let position = 0;
    while (position < limit && !scan.hasSeenEnough && !scan.ended) {
      if (source.seekable) {
        const address = scan.reserve(SCAN_BLOCK_SIZE);
        scan.advance(await source.read(kernel.heap.view(address, SCAN_BLOCK_SIZE), position));
      } else {
        scan.push(await source.peekFrom(position));
      }
      if (scan.buffer.length === position) scan.end();
      position = scan.buffer.length;
      await scheduler.yieldIfDue();
    }
    const programs = scan.programs().filter(({ streams }) => streams.length > 0);
    if (programs.length === 0) throw scan.noStreamsError(job.reporter);
    return new Multiplex(source, stride, programs, (offset) => source.partAt(offset));
  }

  /** The same multiplex, to be read from another source of its bytes. */
  readFrom(source: Source): Multiplex {
    return new Multiplex(source, this.stride, this.programs);
  }

  /** The parser that takes the multiplex's bytes, and passes each wanted stream's on. */
  createRouter(routing: Routing, { kernel, reporter }: Job): Parser {
    if (this.stride === undefined) return new ProgramStreamRouter(kernel, reporter, routing);
    return new TransportRouter(kernel, reporter, this.stride, routing);
  }
}
