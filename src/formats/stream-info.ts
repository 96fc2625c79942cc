import { LOW_COMPLEXITY_TYPE } from '../codecs/aac/config.js';
import { PULLDOWN_SAMPLE_SIZE, RATE_SAMPLE_SIZE } from '../codecs/frame-rate.js';
import { bufferedBytes, type Parser } from '../codecs/parser.js';
import { Queue } from '../core/queue.js';
import type { AudioCodec, AudioFormat } from '../media/audio-format.js';
import type { Job } from '../media/job.js';
import type { InterleaveDelay, PacketStream, Reader } from '../media/stream.js';
import type { Track } from '../media/track.js';
import { ParserStream, type UnprobedStream } from './parser-stream.js';

/** A multiplex is not read further than this for a stream that has yet to start, since its other streams pile up. */
const MAX_WAIT_BYTES = 24 * 2 ** 20;
const MAX_WAIT_BYTES_FOR_VIDEO = 2 ** 25;
const MAX_WAIT_PICTURES = 250;
const MAX_LIVE_WAIT_PICTURES = 40;

/** What is assumed of audio that a programme lists and has yet to send. The descriptor is put right at the end. */
const GUESSED_SAMPLE_RATE = 48000;
const GUESSED_CHANNELS = 2;

/** Reads until the format of each stream is known, and leaves out audio that turns out to hold nothing. */
export async function findStreamInfo(
  streams: readonly UnprobedStream[],
  job: Job,
  keepsEmptySound = false,
): Promise<PacketStream[]> {
  for (const { parser } of streams) parser.formatChanges ??= new Queue();
  for (const stream of streams) await probeStream(stream, streams, job);
  return streamsOf(streams, job, keepsEmptySound);
}

/** The packet streams of those that have been probed. */
export function streamsOf(streams: readonly UnprobedStream[], job: Job, keepsEmptySound = false): PacketStream[] {
  const isKeptIfEmpty = ({ kind }: UnprobedStream): boolean => keepsEmptySound && kind === 'coded-audio';
  const emptyStreams = streams.filter((stream) => isEmpty(stream) && !isKeptIfEmpty(stream));
  for (const stream of emptyStreams) reportEmpty(stream);
  const kept = streams.filter((stream) => !emptyStreams.includes(stream));
  if (kept.length === 0) {
    const hint = 'Use a longer or undamaged piece of the stream';
    throw job.reporter.error('no-start-point', 'it holds no whole picture or sound frame', hint);
  }

  const readers = new Map<Reader, Reader>();
  for (const { reader } of kept) {
    const unwanted = emptyStreams.filter((stream) => stream.reader === reader);
    readers.set(reader, unwanted.length > 0 ? new DiscardingReader(reader, unwanted) : reader);
  }
  return kept.map((stream) => new ParserStream(trackOf(stream), readers.get(stream.reader)!, stream));
}

/** Reads until a stream has shown its format, has ended, or has kept the other streams of its input waiting too long. */
export async function probeStream(stream: UnprobedStream, all: readonly UnprobedStream[], job: Job): Promise<void> {
  const { reader, parser } = stream;
  const siblings = all.filter((other) => other !== stream && other.reader === reader);
  while (!isFormatKnown(stream) && !reader.ended && !parser.ended && !hasTimedOut(stream, siblings)) {
    await reader.fill();
    await job.scheduler.yieldIfDue();
  }
}

function isFormatKnown(stream: UnprobedStream): boolean {
  if (stream.kind !== 'video') return stream.parser.packets.length > 0 || stream.type === 'data';
  const { packets } = stream.parser;
  const first = packets.at(0);
  if (!first) return false;
  const statesRate = first.format.rate !== undefined && first.format.isRateFixed;
  const measuresRate = first.timestamp !== undefined && !statesRate && bufferedBytes(stream.parser) < MAX_WAIT_BYTES;
  return packets.length >= (measuresRate ? RATE_SAMPLE_SIZE : PULLDOWN_SAMPLE_SIZE);
}

function hasTimedOut(late: UnprobedStream, siblings: UnprobedStream[]): boolean {
  const waitingBytes = siblings.reduce((sum, { parser }) => sum + bufferedBytes(parser), 0);
  if (late.type === 'video') return waitingBytes > MAX_WAIT_BYTES_FOR_VIDEO;
  if (waitingBytes > MAX_WAIT_BYTES) return true;
  const maxPictures = late.reader.isFinite ? MAX_WAIT_PICTURES : MAX_LIVE_WAIT_PICTURES;
  return siblings.some(({ kind, parser }) => kind === 'video' && parser.packets.length > maxPictures);
}

/** Compressed audio may start later. PCM may only if its format is known, because its silence needs a size. */
function isEmpty(stream: UnprobedStream): boolean {
  if (stream.parser.packets.length > 0 || stream.type === 'data') return false;
  if (stream.kind === 'coded-audio') return stream.reader.ended;
  return stream.kind !== 'pcm' || stream.parser.format === undefined;
}

function reportEmpty({ type, parser: { reporter }, reader }: UnprobedStream): void {
  if (type === 'video') {
    const hint = 'Use a longer piece, or choose other streams with `streams`';
    throw reporter.error('no-start-point', 'it has no picture to start decoding from', hint);
  }
  const when = reader.ended ? 'in it' : 'when the file begins';
  reporter.warn('stream-not-carried', `it has no sound ${when}, and is not carried`);
}

function trackOf(stream: UnprobedStream): Track {
  const labels = { ...stream.labels, pesStreamId: stream.pesStreamId?.() };
  switch (stream.kind) {
    case 'video':
      return { ...labels, kind: 'video', type: 'video', firstPicture: stream.parser.packets.at(0)! };
    case 'coded-audio': {
      const format = stream.parser.packets.at(0)?.format ?? {
        ...guessedFormat(labels.codec as AudioCodec),
        ...stream.statedSound,
      };
      return { ...labels, kind: 'coded-audio', type: 'audio', format };
    }
    case 'pcm':
      return { ...labels, kind: 'pcm', type: 'audio', format: stream.parser.format! };
    case 'pes':
      return { ...labels, kind: 'pes', type: 'data', streamId: () => stream.parser.streamId };
    case 'passthrough':
      return { ...labels, kind: 'passthrough', type: stream.type };
  }
}

function guessedFormat(codec: AudioCodec): AudioFormat {
  return {
    codec,
    sampleRate: GUESSED_SAMPLE_RATE,
    channels: GUESSED_CHANNELS,
    isDualMono: false,
    bitRate: undefined,
    aac: codec === 'aac' ? { isLatm: false, objectType: LOW_COMPLEXITY_TYPE } : undefined,
  };
}

/** Drops whatever a reader brings to streams that were left out, so that it does not pile up. */
class DiscardingReader implements Reader {
  readonly isFinite: boolean;
  readonly maxInterleaveDelay: InterleaveDelay;

  constructor(
    private readonly reader: Reader,
    private readonly unwanted: readonly UnprobedStream[],
  ) {
    this.isFinite = reader.isFinite;
    this.maxInterleaveDelay = reader.maxInterleaveDelay;
  }

  get ended(): boolean {
    return this.reader.ended;
  }

  get bytesRead(): number {
    return this.reader.bytesRead;
  }

  fill(): Promise<void> {
    for (const { parser, pesParser } of this.unwanted) {
      discardPackets(parser);
      if (pesParser) discardPackets(pesParser);
    }
    return this.reader.fill();
  }
}

function discardPackets({ packets, buffer, formatChanges }: Parser): void {
  while (formatChanges?.length) formatChanges.shift();
  while (packets.length > 0) packets.shift();
  buffer.releasedEnd = buffer.parsedEnd;
}
