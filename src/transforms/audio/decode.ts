import { messageOf, type MxfError } from '../../core/errors.js';
import { ratioValue } from '../../core/rational.js';
import { waitAtMost } from '../../io/scheduler.js';
import type { AudioFormat } from '../../media/audio-format.js';
import type { Job } from '../../media/job.js';
import { stepUntil, type Pending } from '../../media/muxer.js';
import type { TimedProgram, TimedStream } from '../../media/timed.js';
import { DependentTransform } from '../dependent-transform.js';
import { decodedSpeakers, inSmpteOrder, type Speakers } from './channel-routes.js';
import { DecodeQueue, DECODER_FAILED_REMEDY, STALL_MS, type DecodedRun } from './decode-queue.js';
import { DecodedStream, type DecodedFormat } from './decoded-stream.js';
import { decoderConfigOf, type DecoderFrame } from './decoder-input.js';
import { chooseDecoder, type DecoderSources } from './decoders/choose.js';
import type { DecoderProvider } from './decoders/decoder.js';
import { channelsOfRun, mayWiden, openingFramesOf } from './opening-frames.js';

/** The timeline runs this far ahead of a decoder that answers later, so that the decoder works on a batch. */
const LOOKAHEAD_SECONDS = 1;
/** So much of the start is timed before the formats are chosen. */
const OPENING_SECONDS = 0.1;
/** After so much PCM the outputs are flushed, so that its memory can be used again. */
const BATCH_BYTES = 2 ** 20;
/** A decoder may take this long to load and start. */
const MAX_START_MS = 3 * STALL_MS;

export interface DecodeOptions extends DecoderSources {
  /** Reads the inputs through, where they can be read again, for each stream's frames with the most channels. */
  readonly findWidestFrames?: () => Promise<DecoderFrame[][]>;
  /**
   * The channels that each stream is decoded to, by its place. Those that are missing are filled in, so that the later
   * parts of a split keep the channels of the first.
   */
  readonly keptSpeakers?: Speakers[];
}

/**
 * The decoding stage: gives a program whose compressed sound is PCM. It follows the trim, so that nothing is decoded
 * but the range and its pre-roll. It refuses a stream that has no decoder.
 */
export async function decodeAudio(input: TimedProgram, options: DecodeOptions, job: Job): Promise<TimedProgram> {
  const isCoded = ({ track }: TimedStream): boolean => track.kind === 'coded-audio';
  if (!input.dependent.some(isCoded)) return input;
  const openingEnd = input.edit.start + Math.ceil(OPENING_SECONDS * ratioValue(input.frameRate));
  await stepUntil(
    () => input.readyUntil >= Math.min(openingEnd, input.endFrame),
    () => input.advance(),
    job,
  );

  const dependent = [...input.dependent];
  for (const [index, stream] of input.dependent.entries()) {
    if (stream.track.kind !== 'coded-audio') continue;
    let frames = openingFramesOf(stream, input, job.kernel.heap);
    const provider = await findDecoder(stream, frames.at(0)?.format ?? stream.track.format, options);
    const keptSpeakers = options.keptSpeakers?.[index];
    if (!keptSpeakers && mayWiden(frames)) {
      const widestByStream = await options.findWidestFrames?.();
      const widest = widestByStream?.[index] ?? [];
      if (channelsOfRun(widest) > channelsOfRun(frames)) frames = widest;
    }

    const createQueue = (): DecodeQueue => new DecodeQueue(provider, stream.reporter, options.signal);
    const own = await decodedFormatOf(frames, stream.track.format, createQueue);
    const format = { ...own, speakers: keptSpeakers ?? own.speakers };
    if (options.keptSpeakers) options.keptSpeakers[index] = format.speakers;
    stream.reporter.inform('sound-decoded', `decoded ${stream.track.format.codec} to PCM with ${provider.name}`);
    dependent[index] = new DecodedStream(stream, format, { program: input, kernel: job.kernel, queue: createQueue() });
  }
  return new DecodedProgram(input, dependent);
}

async function findDecoder(
  stream: TimedStream,
  format: AudioFormat,
  sources: DecoderSources,
): Promise<DecoderProvider> {
  const { reporter } = stream;
  let provider: DecoderProvider | undefined;
  const choosing = chooseDecoder(format.codec, decoderConfigOf(format), sources, reporter).then((chosen) => {
    provider = chosen;
  });
  try {
    await waitAtMost(choosing, MAX_START_MS, sources.signal);
  } catch (error) {
    if (sources.signal?.aborted || (error as MxfError | undefined)?.code === 'no-decoder') throw error;
    throw reporter.error('decoder-failed', `the decoder failed to start: ${messageOf(error)}`, DECODER_FAILED_REMEDY);
  }
  if (provider) return provider;
  const reason = `the decoder has stalled: it did not start in ${MAX_START_MS / 1000} s`;
  throw reporter.error('decoder-failed', reason, DECODER_FAILED_REMEDY);
}

/** The headers of HE-AAC need not state its rate or its channels, so only a decoder can tell those of AAC. */
async function decodedFormatOf(
  frames: readonly DecoderFrame[],
  guess: AudioFormat,
  createQueue: () => DecodeQueue,
): Promise<DecodedFormat> {
  const format = frames.at(0)?.format ?? guess;
  const run = format.aac ? await lastRunOf(frames, createQueue()) : undefined;
  const sampleRate = run?.sampleRate ?? format.aac?.outputRate ?? format.sampleRate;
  return { sampleRate, speakers: inSmpteOrder(decodedSpeakers(format, run?.planes.length ?? format.channels)) };
}

async function lastRunOf(frames: readonly DecoderFrame[], queue: DecodeQueue): Promise<DecodedRun | undefined> {
  try {
    for (const frame of frames) queue.push(frame);
    await queue.waitUntil(Infinity, true);
  } finally {
    queue.close();
  }
  let last: DecodedRun | undefined;
  while (queue.results.length > 0) {
    const result = queue.results.shift()!;
    if ('planes' in result) last = result;
  }
  return last;
}

class DecodedProgram extends DependentTransform {
  readyUntil: number;
  private readonly decoded: readonly DecodedStream[];
  private readonly lookaheadFrames: number;
  /** How much PCM had been made when the outputs were last flushed. */
  private bytesAtFlush = 0;

  constructor(
    input: TimedProgram,
    readonly dependent: readonly TimedStream[],
  ) {
    super(input);
    this.readyUntil = input.firstFrame;
    this.decoded = dependent.filter((stream) => stream instanceof DecodedStream);
    this.lookaheadFrames = Math.ceil(LOOKAHEAD_SECONDS * ratioValue(input.frameRate));
  }

  advance(): Pending | undefined {
    const { input } = this;
    if (this.byteCount() - this.bytesAtFlush >= BATCH_BYTES) return this.afterFlush(() => Promise.resolve());
    if (this.pull()) return undefined;

    const slow = this.decoded.find(({ readyUntil }) => readyUntil <= this.readyUntil);
    if (slow && input.readyUntil > this.readyUntil) {
      const isLast = slow.hasAllFrames || input.readyUntil >= input.endFrame;
      if (isLast) return this.afterFlush(() => slow.waitUntil(Infinity, true));
      const halfway = input.readyUntil - this.lookaheadFrames / 2;
      const isFarBehind = input.readyUntil - this.readyUntil > this.lookaheadFrames;
      if (isFarBehind) return this.afterFlush(() => slow.waitUntil(Math.max(halfway, this.readyUntil + 1), false));
    }
    const pending = input.advance();
    this.pull();
    return pending && this.afterFlush(() => pending.fill());
  }

  override free(): void {
    for (const stream of this.decoded) stream.free();
    super.free();
  }

  /** Moves what is ready through the decoders, and returns whether `readyUntil` has moved on. */
  private pull(): boolean {
    let readyUntil = this.input.readyUntil;
    for (const stream of this.decoded) {
      stream.pull();
      readyUntil = Math.min(readyUntil, stream.readyUntil);
    }
    if (readyUntil <= this.readyUntil) return false;
    this.readyUntil = readyUntil;
    return true;
  }

  private byteCount(): number {
    return this.decoded.reduce((sum, { byteCount }) => sum + byteCount, 0);
  }

  /** Whatever is waited for runs after a flush of the outputs. */
  private afterFlush(work: () => Promise<void>): Pending {
    return {
      fill: () => {
        for (const stream of this.decoded) stream.allowReuse();
        this.bytesAtFlush = this.byteCount();
        return work();
      },
    };
  }
}
