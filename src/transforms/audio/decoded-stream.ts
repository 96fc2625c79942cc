import { AUDIO_CODECS } from '../../codecs/codecs.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import { rational, ratioValue, type Rational } from '../../core/rational.js';
import type { Region } from '../../kernel/heap.js';
import type { Kernel } from '../../kernel/kernel.js';
import { SampleConverter } from '../../kernel/sample-converter.js';
import { StreamBuffer } from '../../kernel/stream-buffer.js';
import { SAMPLE_F32, SAMPLE_S24 } from '../../kernel/tables.js';
import { layoutOfSpeakers } from '../../media/channels.js';
import { blockAlign } from '../../media/pcm-format.js';
import { SPLIT_ADVICE } from '../../media/stream.js';
import {
  formatSeconds,
  pcmLeadSamples,
  skipPacket,
  ticksAt,
  type TimedPacket,
  type TimedProgram,
  type TimedStream,
  type TrailingPackets,
} from '../../media/timed.js';
import type { PcmTrack } from '../../media/track.js';
import { decodedSpeakers, routeChannels, type Speakers } from './channel-routes.js';
import type { DecodedRun, DecodeQueue } from './decode-queue.js';
import { decoderFramesOf, type DecoderFrame } from './decoder-input.js';

const BLOCK_SIZE = 2 ** 19;
const BIT_DEPTH = 24;
const SAMPLE_SIZE = BIT_DEPTH / 8;
const FLOAT_SIZE = 4;
/** The longest frame is HE-AAC of four raw data blocks. */
const MAX_RUN_SAMPLES = 4 * 2048;
/** A decoder that gets nothing out of frame after frame for so long is at fault, and not the frames. */
const MAX_UNDECODED_SECONDS = 10;

/** What a track decodes to. */
export interface DecodedFormat {
  readonly sampleRate: number;
  /** In stored order. */
  readonly speakers: Speakers;
}

/** What a decoded stream works with. */
export interface DecodingContext {
  readonly program: TimedProgram;
  readonly kernel: Kernel;
  readonly queue: DecodeQueue;
}

/** The PCM of one compressed stream, placed by the times of its frames. What is lost or damaged is left as a gap. */
export class DecodedStream implements TimedStream {
  readonly track: PcmTrack;
  readonly tickRate: Rational;
  readonly reporter: Reporter;
  readonly packets = new Queue<TimedPacket>();
  readonly pes = undefined;
  private readonly buffer: StreamBuffer;
  private readonly converter: SampleConverter;
  /** One channel of a run, on its way to the converter. */
  private readonly plane: Region;
  private releasedEnd = 0;
  /** The sample after the last one queued, or else the first that the output can use. */
  private queuedEnd: number;
  /** The sample after the last one decoded. */
  private decodedEnd: number | undefined;
  /** The samples before this one overlap with a frame that is lost, so they are wrong. */
  private spoiltUntil = -Infinity;
  /** The length of the frames that the decoder has given nothing for, since it last gave something. */
  private undecodedSeconds = 0;
  private firstClippedOffset: number | undefined;
  private routing: { key: string; routes: (number | undefined)[] } | undefined;

  constructor(
    private readonly input: TimedStream,
    private readonly format: DecodedFormat,
    private readonly context: DecodingContext,
  ) {
    const { sampleRate, speakers } = format;
    const { name, language, pid } = input.track;
    const pcm = { sampleRate, channels: speakers.length, bitDepth: BIT_DEPTH };
    const channelLayout = speakers.some(Boolean) ? layoutOfSpeakers(speakers) : undefined;
    this.track = { kind: 'pcm', type: 'audio', codec: 'pcm', format: pcm, name, language, pid, channelLayout };
    this.tickRate = rational(sampleRate);
    this.reporter = input.reporter;
    this.buffer = new StreamBuffer(context.kernel.heap, BLOCK_SIZE);
    this.converter = new SampleConverter(context.kernel);
    this.plane = context.kernel.heap.allocate(MAX_RUN_SAMPLES * FLOAT_SIZE);
    this.queuedEnd = Math.floor(this.sampleAt(context.program.firstFrame)) - pcmLeadSamples(sampleRate);
  }

  get ended(): boolean {
    const { input, context } = this;
    return input.ended && input.packets.length === 0 && !context.queue.oldest && context.queue.results.length === 0;
  }

  /** How many bytes of PCM it has made. */
  get byteCount(): number {
    return this.buffer.length;
  }

  /** The frame in which the first sample lies that the decoder has yet to give. */
  get readyUntil(): number {
    const { queue, program } = this.context;
    const { oldest } = queue;
    if (!oldest) return Infinity;
    return Math.floor(oldest.pts / ticksAt(1, rational(oldest.format.sampleRate), program.frameRate));
  }

  /** The compressed stream has no more frames. */
  get hasAllFrames(): boolean {
    return this.input.ended;
  }

  /** Gives the decoder the frames that have been timed, and queues the PCM that has come back. */
  pull(): void {
    const { input, reporter } = this;
    const { queue, kernel } = this.context;
    while (input.packets.length > 0) {
      const timed = input.packets.at(0)!;
      const frames = decoderFramesOf(timed, kernel.heap, reporter);
      skipPacket(input);
      if (frames.length === 0) this.reportDamage(timed.pts, timed.duration, timed.packet.sourceOffset);
      for (const frame of frames) queue.push(frame);
    }
    while (queue.results.length > 0) {
      const result = queue.results.shift()!;
      if ('planes' in result) this.place(result);
      else this.noteUndecoded(result);
    }
  }

  /** Waits until the decoder has given all that lies before a frame. */
  waitUntil(frame: number, isLast: boolean): Promise<void> {
    const { queue, program } = this.context;
    return queue.waitUntil(ticksAt(frame, this.input.tickRate, program.frameRate), isLast);
  }

  release(end: number): void {
    this.releasedEnd = Math.max(this.releasedEnd, end);
  }

  skip(end: number): void {
    this.release(end);
  }

  /** Says that the outputs have been flushed. Until then, released samples may be waiting to be written. */
  allowReuse(): void {
    this.buffer.releasedEnd = this.releasedEnd;
  }

  async discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    const { input, packets } = this;
    const { queue } = this.context;
    await queue.waitUntil(Infinity, true);
    this.pull();
    queue.close();
    if (this.decodedEnd === undefined && this.undecodedSeconds > 0) throw queue.error('decoded none of the frames');
    this.reportClipping();

    const trailing = await input.discardTrailing(readsOn);
    let duration = Math.round((trailing.duration * this.format.sampleRate) / ratioValue(input.tickRate));
    while (packets.length > 0) duration += packets.shift()!.duration;
    return { duration, bytes: duration * blockAlign(this.track.format), isAll: trailing.isAll };
  }

  free(): void {
    this.buffer.free();
    this.converter.close();
    this.context.kernel.heap.free(this.plane);
  }

  private sampleAt(frame: number): number {
    return ticksAt(frame, this.tickRate, this.context.program.frameRate);
  }

  private place(run: DecodedRun): void {
    const { frame, offset, planes } = run;
    const scale = run.sampleRate / frame.format.sampleRate;
    const start = Math.round(frame.pts * scale) + offset;
    const end = Math.min(start + planes[0].length, Math.round(frame.end * scale));
    this.undecodedSeconds = 0;
    if (run.sampleRate !== this.format.sampleRate) return this.refuseOtherRateInRange(run);

    const halfFrame = (frame.samples * scale) / 2;
    const followsLoss = this.decodedEnd !== undefined && start - this.decodedEnd >= halfFrame;
    if (followsLoss) this.spoiltUntil = start + AUDIO_CODECS[frame.format.codec].overlapSamples * scale;
    this.decodedEnd = end;
    const pts = Math.max(start, this.queuedEnd, Math.ceil(this.spoiltUntil));
    if (pts >= end) return;

    const { buffer } = this;
    const size = (end - pts) * blockAlign(this.track.format);
    const address = buffer.reserve(size, buffer.length);
    this.interleave(run, pts - start, end - pts, address);
    const packet = { address, size, offset: buffer.length, sourceOffset: frame.sourceOffset, timestamp: undefined };
    buffer.length += size;
    buffer.parsedEnd = buffer.length;
    this.packets.push({ packet, pts, dts: pts, duration: end - pts, followsGap: pts > this.queuedEnd });
    this.queuedEnd = end;
  }

  private interleave(run: DecodedRun, from: number, count: number, address: number): void {
    const { converter, plane } = this;
    const { bytes } = this.context.kernel.heap;
    const routes = this.routesFor(run);
    const stride = routes.length * SAMPLE_SIZE;
    const floats = new Float32Array(bytes.buffer, plane.address, plane.size / FLOAT_SIZE);
    const source = { address: plane.address, stride: FLOAT_SIZE, encoding: SAMPLE_F32 };
    if (routes.includes(undefined)) bytes.fill(0, address, address + count * stride);
    for (const [channel, route] of routes.entries()) {
      if (route === undefined) continue;
      floats.set(run.planes[route].subarray(from, from + count));
      converter.convert(source, { address: address + channel * SAMPLE_SIZE, stride, encoding: SAMPLE_S24 }, count);
    }
    if (converter.clippedCount > 0) this.firstClippedOffset ??= run.frame.sourceOffset;
  }

  private routesFor({ frame, planes }: DecodedRun): (number | undefined)[] {
    const { format } = frame;
    const key = `${planes.length} ${format.channelMask} ${format.isDualMono}`;
    if (this.routing?.key === key) return this.routing.routes;
    const decoded = decodedSpeakers(format, planes.length);
    const routes = routeChannels(decoded, this.format.speakers);
    this.reportChannels(frame, decoded, routes);
    this.routing = { key, routes };
    return routes;
  }

  private reportChannels(frame: DecoderFrame, decoded: Speakers, routes: (number | undefined)[]): void {
    const position = this.positionOf(frame);
    const trackChannels = routes.length;
    const change = `from frame ${position} the sound has ${counted(decoded.length, 'channel')}`;
    const lost = decoded.flatMap((speaker, index) =>
      routes.includes(index) ? [] : [speaker ?? `channel ${index + 1}`],
    );
    if (lost.length > 0) {
      const remedy = `${SPLIT_ADVICE}. A file of the input also keeps them when it is wrapped with \`start: ${position}\``;
      const text = `${change} and its track ${trackChannels}; nothing is mixed down, so left out ${lost.join(', ')}`;
      this.reporter.warn('channels-left-out', `${text}. ${remedy}`, frame.sourceOffset);
    } else if (decoded.length < trackChannels) {
      const outcome = routes.includes(undefined) ? 'the others are silent' : 'both have the same sound';
      this.reporter.warn(
        'channels-changed',
        `${change} of its track's ${trackChannels}; ${outcome}`,
        frame.sourceOffset,
      );
    }
  }

  /** The frame of the output in which a frame of sound begins, or the next. */
  private positionOf({ pts, format }: DecoderFrame): number {
    const { edit, frameRate } = this.context.program;
    return Math.max(0, Math.ceil(pts / ticksAt(1, rational(format.sampleRate), frameRate)) - edit.start);
  }

  /** Sound at another rate than the track's is of no account before or after the range. */
  private refuseOtherRateInRange({ frame, sampleRate }: DecodedRun): void {
    const { edit, frameRate } = this.context.program;
    const perFrame = ticksAt(1, rational(frame.format.sampleRate), frameRate);
    if (frame.pts < edit.start * perFrame || frame.pts >= edit.end * perFrame) return;
    const position = this.positionOf(frame);
    const reason = `the sound decodes at ${sampleRate} Hz, and its track was begun at ${this.format.sampleRate} Hz`;
    const remedy = `One MXF track has one format: wrap the rest with \`start: ${position}\`, or use \`audio: 'copy'\``;
    throw this.reporter.error('format-changed', reason, remedy, frame.sourceOffset);
  }

  private noteUndecoded({ pts, samples, format, sourceOffset }: DecoderFrame): void {
    this.reportDamage(pts, samples, sourceOffset);
    this.undecodedSeconds += samples / format.sampleRate;
    if (this.undecodedSeconds <= MAX_UNDECODED_SECONDS) return;
    throw this.context.queue.error(`decoded nothing of ${MAX_UNDECODED_SECONDS} s of frames`, sourceOffset);
  }

  private reportDamage(pts: number, samples: number, sourceOffset: number): void {
    const { tickRate } = this.input;
    const { firstFrame, endFrame, frameRate } = this.context.program;
    const isStored =
      pts + samples > ticksAt(firstFrame, tickRate, frameRate) && pts < ticksAt(endFrame, tickRate, frameRate);
    if (!isStored) return;
    const text = `a frame of ${formatSeconds(samples, ratioValue(tickRate))} is damaged, and silence takes its place`;
    this.reporter.warn('sound-damaged', text, sourceOffset);
  }

  private reportClipping(): void {
    const { clippedCount } = this.converter;
    if (clippedCount === 0) return;
    const text = `clipped ${counted(clippedCount, 'sample')} that decoded to beyond full scale`;
    this.reporter.warn('sound-clipped', text, this.firstClippedOffset);
  }
}
