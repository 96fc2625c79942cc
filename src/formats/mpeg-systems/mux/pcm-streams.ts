import { burstChannelStatus } from '../../../codecs/pcm/channel-status.js';
import { encodeS302mHeader, S302M_SAMPLE_RATE, s302mFrameSize } from '../../../codecs/pcm/s302m.js';
import { encodePesHeader, PRIVATE_STREAM_1, TICKS_PER_SECOND, wrapTimestamp } from '../../../codecs/pes/header.js';
import { concat, NO_BYTES, roundUp } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { ratioValue, samplesPerEditUnit, scale, type Rational } from '../../../core/rational.js';
import { Arena } from '../../../kernel/shared-block.js';
import {
  AES3_BLOCK_FRAMES,
  AES3_PAIR_FIRST_FRAME,
  AES3_PAIR_LEFT,
  AES3_PAIR_LEFT_STRIDE,
  AES3_PAIR_RIGHT,
  AES3_PAIR_RIGHT_STRIDE,
  AES3_PAIR_SAMPLE_SIZE,
  AES3_PAIR_STATUS,
  AES3_PAIR_TARGET,
  AES3_PAIR_TARGET_STRIDE,
  AES3_PAIR_WORDS,
  WORD_SIZE,
} from '../../../kernel/tables.js';
import { blockAlign, isSamePcmFormat, type PcmFormat } from '../../../media/pcm-format.js';
import type { TimedStream } from '../../../media/timed.js';
import type { PcmTrack, ProgramMapEntry, Track } from '../../../media/track.js';
import { PcmCursor, SILENCE, type SampleRange } from '../../pcm-cursor.js';
import { s302mLimitsOf, type BufferLimits } from './buffer-limits.js';
import { timeAt, unitOf, type PesContent, type PesSink, type PesStream, type StreamContext } from './pes-stream.js';
import { s302mEntryOf } from './stream-entries.js';

const MAX_CHANNELS = 8;
/** A PES packet has the sound of one frame, unless that is longer than at 23.976 frames a second, and would not fit. */
const MAX_PACKET_SAMPLES = 2002;
/** The bits of a channel's status nibble: C carries the channel status, and F marks the start of a block. */
const CHANNEL_STATUS_BIT = 0b0100;
const BLOCK_START_BIT = 0b1000;

/** The samples of one track for one frame. Several streams may take channels from it. */
class PcmReader {
  readonly cursor: PcmCursor;
  ranges: SampleRange[] = [];
  private end = -Infinity;

  constructor(
    readonly stream: TimedStream,
    readonly track: PcmTrack,
    firstSample: number,
  ) {
    this.cursor = new PcmCursor(stream, track.format, firstSample);
  }

  /** Makes `ranges` the samples up to `end`, and gives back those before. */
  readUntil(end: number): void {
    if (end === this.end) return;
    this.end = end;
    this.stream.release(this.cursor.takenOffset);
    this.ranges = this.cursor.takeUntil(end);
  }

  /** A channel from so many samples into `ranges`, for as long as its samples follow each other. */
  runAt(index: number, position: number): ChannelRun {
    const stride = blockAlign(this.track.format);
    let skipped = position * stride;
    for (const { address, size } of this.ranges) {
      if (skipped >= size) {
        skipped -= size;
        continue;
      }
      const count = (size - skipped) / stride;
      const channelOffset = (index * this.track.format.bitDepth) / 8;
      return address === SILENCE
        ? { ...SILENT_RUN, count }
        : { address: address + skipped + channelOffset, stride, count };
    }
    return SILENT_RUN;
  }
}

interface Channel {
  readonly reader: PcmReader;
  readonly index: number;
}

interface ChannelRun {
  readonly address: number;
  readonly stride: number;
  readonly count: number;
}

const SILENT_RUN: ChannelRun = { address: SILENCE, stride: 0, count: Infinity };

/**
 * The ST 302 streams for a program's PCM, which have 2, 4, 6 or 8 channels. Like mono tracks that follow each other make
 * a pair, a track of more than eight channels makes several streams, and a channel that is left over gets a silent one.
 */
export function createPcmStreams(context: StreamContext): Map<TimedStream, PesStream[]> {
  const { program } = context;
  const firstSample = scale(program.firstFrame, samplesPerEditUnit(S302M_SAMPLE_RATE, program.frameRate));
  const readers = program.dependent.flatMap((stream) =>
    stream.track.kind === 'pcm' ? [new PcmReader(stream, stream.track, firstSample)] : [],
  );
  const streams = new Map<TimedStream, PesStream[]>();
  let firstChannel = 0;
  for (let reader = readers.shift(); reader; reader = readers.shift()) {
    const channels = channelsOf(reader);
    const pairsWithNext = readers.length > 0 && formPair(reader.track, readers[0].track);
    if (pairsWithNext) channels.push(...channelsOf(readers.shift()!));
    if (channels.length % 2 === 1) {
      reader.stream.reporter.inform(
        'channel-added',
        'ST 302 carries channels in pairs, so a silent one follows its last',
      );
    }
    const own: PesStream[] = [];
    while (channels.length > 0) {
      const group = channels.splice(0, MAX_CHANNELS);
      own.push(new S302mPesStream(group, firstChannel, context));
      firstChannel += roundUp(group.length, 2);
    }
    streams.set(reader.stream, own);
  }
  return streams;
}

function channelsOf(reader: PcmReader): Channel[] {
  return Array.from({ length: reader.track.format.channels }, (_, index) => ({ reader, index }));
}

function formPair(first: PcmTrack, second: PcmTrack): boolean {
  const isAlike = first.language === second.language && first.burstData === second.burstData;
  return isAlike && first.format.channels === 1 && isSamePcmFormat(first.format, second.format);
}

/** Makes a PES packet of each frame's samples, with the frame's PTS (ST 302 6). */
class S302mPesStream implements PesStream {
  readonly tracks: Track[];
  readonly reporter: Reporter;
  readonly entry: ProgramMapEntry;
  readonly limits: BufferLimits;
  horizon = -Infinity;
  private readonly readers: PcmReader[];
  private readonly format: PcmFormat;
  private readonly samplesPerFrame: Rational;
  private readonly arena: Arena;
  /** The addresses of the kernel's record, of the status bits of a block, and of a silent sample. */
  private readonly pair: number;
  private readonly statuses: number;
  private readonly silence: number;
  private samplesPacked = 0;

  constructor(
    private readonly channels: readonly Channel[],
    private readonly firstChannel: number,
    private readonly context: StreamContext,
  ) {
    const { heap } = context.kernel;
    const { track, stream } = channels[0].reader;
    this.readers = [...new Set(channels.map(({ reader }) => reader))];
    this.tracks = this.readers.map((reader) => reader.track);
    this.reporter = stream.reporter;
    this.entry = s302mEntryOf(track);
    this.format = { ...track.format, channels: roundUp(channels.length, 2) };
    this.samplesPerFrame = samplesPerEditUnit(S302M_SAMPLE_RATE, context.program.frameRate);
    const packetSamples = Math.min(MAX_PACKET_SAMPLES, Math.ceil(ratioValue(this.samplesPerFrame)));
    this.limits = s302mLimitsOf(this.format, packetSamples * s302mFrameSize(this.format));
    this.arena = new Arena(heap);
    this.pair = heap.allocate(AES3_PAIR_WORDS * WORD_SIZE).address;
    this.statuses = heap.store(statusBitsOf(track)).address;
    this.silence = heap.store(new Uint8Array(WORD_SIZE)).address;
  }

  get isDrained(): boolean {
    return this.readers.every(({ stream, cursor }) => stream.ended && cursor.queuedEnd <= cursor.position);
  }

  takeFrame(frame: number, sink: PesSink): void {
    const { program } = this.context;
    const { readers } = this;
    const start = scale(frame, this.samplesPerFrame);
    let end = scale(frame + 1, this.samplesPerFrame);
    // With no picture to keep up with, the sound ends with its last sample.
    const endsWithSound = program.video.length === 0 && readers.every(({ stream }) => stream.ended);
    if (endsWithSound) end = Math.min(end, Math.max(...readers.map(({ cursor }) => cursor.queuedEnd)));
    for (const reader of readers) reader.readUntil(end);

    const sampleCount = end - start;
    const packetCount = Math.ceil(sampleCount / MAX_PACKET_SAMPLES);
    const packetSamples = Math.ceil(sampleCount / packetCount);
    for (let position = 0; position < sampleCount; position += packetSamples) {
      const time = timeAt(frame, program) + (position * TICKS_PER_SECOND) / S302M_SAMPLE_RATE;
      this.packetize(position, Math.min(packetSamples, sampleCount - position), time, sink);
    }
    this.horizon = timeAt(frame + 1, program);
  }

  async reportEnd(): Promise<void> {
    const firstChannels = this.channels.filter(({ index }) => index === 0);
    for (const { reader } of firstChannels) await reader.cursor.reportEnd(this.context.program);
  }

  private packetize(position: number, count: number, time: number, sink: PesSink): void {
    const { format } = this;
    const frameSize = s302mFrameSize(format);
    const { block, address, size } = this.arena.allocate(count * frameSize);
    for (let left = 0; left < format.channels; left += 2) {
      this.packPair(left, position, count, address + (left * frameSize) / format.channels);
    }
    this.samplesPacked += count;

    const aes3Header = encodeS302mHeader(format, size, this.firstChannel);
    const head = concat([encodePesHeader(PRIVATE_STREAM_1, aes3Header.length + size, wrapTimestamp(time)), aes3Header]);
    const content: PesContent = { head, address, size, isRandomAccess: true, release: () => block.release() };
    block.retain();
    sink(unitOf(content, time, this.limits), content);
  }

  private packPair(leftChannel: number, position: number, count: number, target: number): void {
    const { kernel } = this.context;
    const { words } = kernel.heap;
    const record = this.pair >> 2;
    const frameSize = s302mFrameSize(this.format);
    words[record + AES3_PAIR_SAMPLE_SIZE] = this.format.bitDepth / 8;
    words[record + AES3_PAIR_TARGET_STRIDE] = frameSize;
    words[record + AES3_PAIR_STATUS] = this.statuses;
    for (let done = 0; done < count;) {
      const left = this.runAt(leftChannel, position + done);
      const right = this.runAt(leftChannel + 1, position + done);
      const runCount = Math.min(count - done, left.count, right.count);
      words[record + AES3_PAIR_LEFT] = left.address;
      words[record + AES3_PAIR_LEFT_STRIDE] = left.stride;
      words[record + AES3_PAIR_RIGHT] = right.address;
      words[record + AES3_PAIR_RIGHT_STRIDE] = right.stride;
      words[record + AES3_PAIR_TARGET] = target + done * frameSize;
      words[record + AES3_PAIR_FIRST_FRAME] = (this.samplesPacked + done) % AES3_BLOCK_FRAMES;
      kernel.packAes3(this.pair, runCount);
      done += runCount;
    }
  }

  private runAt(channel: number, position: number): ChannelRun {
    const source = this.channels.at(channel);
    const run = source ? source.reader.runAt(source.index, position) : SILENT_RUN;
    return run.address === SILENCE ? { ...run, address: this.silence } : run;
  }
}

/** The status bits of each frame of a block. Only data has a channel status, which tells a receiver not to play it. */
function statusBitsOf({ burstData }: PcmTrack): Uint8Array {
  const status = burstData ? burstChannelStatus(S302M_SAMPLE_RATE) : NO_BYTES;
  const bits = Uint8Array.from({ length: AES3_BLOCK_FRAMES }, (_, frame) => {
    const isSet = ((status.at(frame >> 3) ?? 0) >> (frame & 7)) & 1;
    return isSet ? CHANNEL_STATUS_BIT | (CHANNEL_STATUS_BIT << 4) : 0;
  });
  bits[0] |= BLOCK_START_BIT;
  return bits;
}
