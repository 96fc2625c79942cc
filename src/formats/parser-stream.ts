import { AudioParser } from '../codecs/audio-parser.js';
import { createVideoParser, isAudioCodec, isVideoCodec } from '../codecs/codecs.js';
import { bufferedBytes, type Parser } from '../codecs/parser.js';
import { PassthroughParser } from '../codecs/passthrough-parser.js';
import { ConvertingPcmParser } from '../codecs/pcm/converting-parser.js';
import type { PesParser } from '../codecs/pes/parser.js';
import type { Reporter } from '../core/diagnostics.js';
import type { Queue } from '../core/queue.js';
import type { CodedAudioFrame } from '../media/audio-format.js';
import type { Job } from '../media/job.js';
import type { MediaPacket, PesPacket, TrackType } from '../media/packet.js';
import type { PcmFormat } from '../media/pcm-format.js';
import type { FormatChange, PacketOwner, PacketStream, PesCarriage, Reader } from '../media/stream.js';
import type { Track, TrackLabels } from '../media/track.js';
import type { CodedPicture } from '../media/video-format.js';

/** A parser, with the kind of track that its packets make. */
export type TrackParser =
  | { kind: 'video'; type: 'video'; parser: Parser<CodedPicture> }
  | { kind: 'coded-audio'; type: 'audio'; parser: Parser<CodedAudioFrame> }
  | { kind: 'pcm'; type: 'audio'; parser: Parser & { format: PcmFormat | undefined } }
  | { kind: 'pes'; type: 'data'; parser: PesParser }
  | { kind: 'passthrough'; type: TrackType; parser: Parser };

/** A stream as a demuxer sets it up, before its packets have shown its format. `findStreamInfo` completes it. */
export type UnprobedStream = TrackParser & {
  labels: TrackLabels;
  reader: Reader;
  /** Collects its whole PES packets, where they are to be kept. */
  pesParser?: PesParser;
  /** It may be known only once the stream has begun. */
  pesStreamId?: () => number | undefined;
  endPosition?: () => number;
  /** What the container says of compressed sound. It stands in until a frame has come. */
  statedSound?: { sampleRate: number; channels: number };
};

/** Undefined for a codec that is not parsed. PCM is pushed in whole samples, of the format given. */
export function createTrackParser(codec: string, { kernel, reporter }: Job, pcm?: PcmFormat): TrackParser | undefined {
  if (isVideoCodec(codec)) return { kind: 'video', type: 'video', parser: createVideoParser(codec, kernel, reporter) };
  if (isAudioCodec(codec)) return { kind: 'coded-audio', type: 'audio', parser: new AudioParser(kernel, reporter) };
  if (codec === 'pcm') return { kind: 'pcm', type: 'audio', parser: new PassthroughParser(kernel, reporter, pcm) };
  return undefined;
}

/** A track parser for a container that has a frame rate of its own, which wins over any in the bitstream. */
export function createTimedTrackParser(codec: string, job: Job, pcm?: PcmFormat): TrackParser | undefined {
  if (!isVideoCodec(codec)) return createTrackParser(codec, job, pcm);
  const parser = createVideoParser(codec, job.kernel, job.reporter);
  parser.isTimedByContainer = true;
  return { kind: 'video', type: 'video', parser };
}

/** Decodes A-law to PCM. It is pushed in whole samples, at the rate and with the channels given. */
export function createALawParser({ sampleRate, channels }: PcmFormat, { kernel, reporter }: Job): TrackParser {
  const parser = new ConvertingPcmParser(kernel, reporter, { sampleRate, channels, encoding: 'a-law' });
  return { kind: 'pcm', type: 'audio', parser };
}

/** The packets of a parser, whose buffer owns their memory. */
class ParsedPackets<P extends MediaPacket, Owner extends Parser<P>> implements PacketOwner {
  readonly packets: Queue<P>;

  constructor(protected readonly parser: Owner) {
    this.packets = parser.packets;
  }

  get ended(): boolean {
    return this.parser.ended;
  }

  release(end: number): void {
    const { buffer } = this.parser;
    if (end > buffer.releasedEnd) buffer.releasedEnd = end;
  }
}

class ParsedPesCarriage extends ParsedPackets<PesPacket, PesParser> implements PesCarriage {
  get streamId(): number | undefined {
    return this.parser.streamId;
  }

  skip(payloadEnd: number): void {
    const { packets } = this;
    while (packets.length > 0 && packets.at(0)!.payloadEnd <= payloadEnd) {
      const { offset, size } = packets.shift()!;
      this.release(offset + size);
    }
  }
}

/** The stream that every demuxer gives: a parser's packets, and the reader that brings more. */
export class ParserStream extends ParsedPackets<MediaPacket, Parser> implements PacketStream {
  readonly reporter: Reporter;
  readonly pes: PesCarriage | undefined;
  readonly formatChanges: Queue<FormatChange>;
  readonly endPosition: () => number;

  constructor(
    readonly track: Track,
    readonly reader: Reader,
    { parser, pesParser, endPosition }: UnprobedStream,
  ) {
    super(parser);
    this.reporter = parser.reporter;
    this.formatChanges = parser.formatChanges!;
    this.pes = pesParser && new ParsedPesCarriage(pesParser);
    this.endPosition = endPosition ?? (() => 0);
  }

  get bufferedBytes(): number {
    return bufferedBytes(this.parser);
  }

  flush(): void {
    this.parser.flush?.();
  }

  skip(end: number): void {
    this.release(end);
    this.pes?.skip(end);
  }
}
