import type { Parser } from '../../codecs/parser.js';
import { MxfError } from '../../core/errors.js';
import type { PeekableSource } from '../../io/peekable.js';
import type { Source } from '../../io/source.js';
import type { ServiceNames, Survey } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import type { PacketStream } from '../../media/stream.js';
import { MultiplexDemuxer } from './demuxer.js';
import { MultiplexHead } from './multiplex-head.js';
import type { Multiplex } from './multiplex.js';
import type { ProgramInfo } from './program-info.js';
import { ServiceScan } from './service-scan.js';
import { secondsBetween, spanRouting, type PtsSpans } from './timestamp-spans.js';

/** How much of each end of a file is searched for timestamps: the next size is tried where one has none. */
const END_SIZES = [2 ** 20, 2 ** 24];
const BLOCK_SIZE = 2 ** 16;

/** Finds out what `probe` tells of a multiplex beyond its program maps. It only peeks at a forward-only source. */
export class MultiplexSurvey implements Survey {
  private readonly head: Source;

  constructor(
    private readonly multiplex: Multiplex,
    private readonly source: PeekableSource,
    job: Job,
  ) {
    this.head = new MultiplexHead(multiplex, source, job);
  }

  get programs(): ProgramInfo[] {
    return this.multiplex.programs;
  }

  async readStream(program: number, id: number, job: Job): Promise<PacketStream | undefined> {
    const demuxer = new MultiplexDemuxer(this.multiplex.readFrom(this.head), job);
    const streams = await unlessRefused(demuxer.read({ program, streams: [id] }));
    return streams?.streams.at(0);
  }

  async serviceNames(job: Job): Promise<Map<number, ServiceNames>> {
    const { stride } = this.multiplex;
    if (stride === undefined) return new Map();
    const scan = new ServiceScan(job.kernel, job.reporter, stride);
    await unlessRefused(parseRange(this.head, { from: 0, to: Infinity, isDone: () => scan.isComplete }, scan, job));
    return scan.services;
  }

  async seconds(
    programNumber: number,
    lastPacketSeconds: (id: number) => number,
    job: Job,
  ): Promise<number | undefined> {
    const { size, seekable } = this.source;
    const program = this.multiplex.programs.find(({ number }) => number === programNumber);
    if (size === undefined || !seekable || !program) return undefined;
    const atStart = await this.findSpans(program, (length) => ({ from: 0, to: Math.min(length, size) }), job);
    const atEnd = await this.findSpans(program, (length) => ({ from: Math.max(0, size - length), to: size }), job);
    return secondsBetween(atStart, atEnd, lastPacketSeconds);
  }

  /** The timestamps of a program in the shortest range that has any. */
  private async findSpans(program: ProgramInfo, rangeOf: (length: number) => ByteRange, job: Job): Promise<PtsSpans> {
    const spans: PtsSpans = new Map();
    const routing = spanRouting(program, spans, job.reporter);
    for (const length of END_SIZES) {
      if (spans.size > 0 || routing.outputs.length === 0) break;
      await unlessRefused(parseRange(this.source, rangeOf(length), this.multiplex.createRouter(routing, job), job));
    }
    return spans;
  }
}

interface ByteRange {
  from: number;
  to: number;
  /** Ends the reading early. */
  isDone?: () => boolean;
}

async function parseRange(source: Source, range: ByteRange, parser: Parser, { kernel, scheduler }: Job): Promise<void> {
  const { from, to, isDone } = range;
  source.expect?.(from, to);
  for (let position = from; position < to && !isDone?.();) {
    const size = Math.min(BLOCK_SIZE, to - position);
    const address = parser.reserve(size);
    const count = await source.read(kernel.heap.view(address, size), position);
    if (count === 0) break;
    parser.advance(count);
    position += count;
    await scheduler.yieldIfDue();
  }
  parser.end();
}

/** A stream that could not be wrapped is still listed, with less said of it. An input that fails is a failure. */
async function unlessRefused<Result>(work: Promise<Result>): Promise<Result | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof MxfError && error.code !== 'read-failed') return undefined;
    throw error;
  }
}
