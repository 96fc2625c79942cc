import type { Parser } from '../../codecs/parser.js';
import { PassthroughParser } from '../../codecs/passthrough-parser.js';
import { DEFAULT_RATE } from '../../core/rational.js';
import { readFully, type Source } from '../../io/source.js';
import type { Heap } from '../../kernel/heap.js';
import type { ReadRequest } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import { UNLIMITED_DELAY, type Program, type Reader } from '../../media/stream.js';
import type { UnprobedStream } from '../parser-stream.js';
import { findStreamInfo } from '../stream-info.js';
import { ProgramClock } from './clock.js';
import type { Multiplex } from './multiplex.js';
import type { TrackOutput } from './pes-assembler.js';
import { RunningTime } from './running-time.js';
import { chooseProgram, referenceStreamOf } from './selection.js';

/** The first block is long enough to show a frame rate. */
const FIRST_BLOCK_SIZE = 2 ** 22;
const BLOCK_SIZE = 2 ** 20;

/** Gives a multiplex as one stream of its own bytes, in blocks. The stream's end position is its running time. */
export async function readWhole(multiplex: Multiplex, codec: string, request: ReadRequest, job: Job): Promise<Program> {
  const { programs } = multiplex;
  if (programs.length > 1) {
    const reason = `it has ${programs.length} programmes, and ST 381-1 stores a multiplex of one`;
    throw job.reporter.error('cannot-wrap', reason, "Leave out `mapping: 'multiplex'`, and choose one with `program`");
  }
  const program = chooseProgram(programs, request, job.reporter);
  const reference = referenceStreamOf(program.streams);

  // The bytes are stored whatever they hold, so the router that finds their timestamps reports nothing.
  const muted = job.reporter.muted();
  const runningTime = new RunningTime();
  const clock = new ProgramClock(muted);
  const outputs: TrackOutput[] = [];
  if (reference && !reference.scrambled) {
    outputs.push({ stream: reference, reporter: muted, clock: runningTime.watch(clock.referenceClock()) });
  }
  const router = multiplex.createRouter({ program, outputs, clock }, { ...job, reporter: muted });

  const parser = new PassthroughParser(job.kernel, job.reporter);
  const reader = new WholeReader(multiplex.source, parser, router, job.kernel.heap);
  await reader.fill();
  const ownRate = reference?.type === 'video' ? runningTime.frameRate : undefined;
  const frameRate = request.frameRate ?? ownRate ?? DEFAULT_RATE;
  const endPosition = (): number => runningTime.frames(frameRate);
  const stream: UnprobedStream = { kind: 'passthrough', type: 'data', parser, labels: { codec }, reader, endPosition };
  return { streams: await findStreamInfo([stream], job), timestamps: 'none', frameRate };
}

/** Makes a packet of each block of a source, and shows the router a copy. */
class WholeReader implements Reader {
  readonly maxInterleaveDelay = UNLIMITED_DELAY;
  bytesRead = 0;

  constructor(
    private readonly source: Source,
    private readonly blocks: Parser,
    private readonly router: Parser,
    private readonly heap: Heap,
  ) {}

  get ended(): boolean {
    return this.blocks.ended;
  }

  get isFinite(): boolean {
    return this.source.size !== undefined;
  }

  async fill(): Promise<void> {
    const { blocks, router, heap } = this;
    const blockSize = this.bytesRead === 0 ? FIRST_BLOCK_SIZE : BLOCK_SIZE;
    const address = blocks.reserve(blockSize);
    const size = await readFully(this.source, heap.view(address, blockSize), this.bytesRead);
    if (size === 0) {
      router.end();
      blocks.end();
      return;
    }
    const copyAddress = router.reserve(size);
    heap.bytes.copyWithin(copyAddress, address, address + size);
    router.advance(size);
    blocks.beginContainerPacket(this.bytesRead, undefined);
    blocks.advance(size);
    this.bytesRead += size;
  }
}
