import { canonicalCodecName, codecEntryOf, isAudioCodec, isVideoCodec } from '../../codecs/codecs.js';
import type { Parser } from '../../codecs/parser.js';
import { pushPacket } from '../../codecs/passthrough-parser.js';
import { Reporter } from '../../core/diagnostics.js';
import { invalidArgument, MxfError } from '../../core/errors.js';
import { isCount, rational, type RateLike } from '../../core/rational.js';
import { toTarget, type Output } from '../../io/outputs.js';
import type { Target } from '../../io/target.js';
import type { Job } from '../../media/job.js';
import type { ClockSegment } from '../../media/packet.js';
import { blockAlign, type PcmFormat } from '../../media/pcm-format.js';
import { trackName } from '../../media/track.js';
import { createStream, type InputTrack, type OpenInput } from '../inputs/input.js';
import { prime } from '../inputs/priming.js';
import { checkNames, checkOptions, type FileOptions, type Settings } from '../wrap/options.js';
import type { WrapResult } from '../wrap/recorder.js';
import { record, Wrap } from '../wrap/wrap.js';
import { copyOf, readChunk, type Bytes, type Chunk, type ChunkMetadata } from './chunks.js';
import { PacketSupply } from './packet-supply.js';

export interface VideoTrackOptions {
  /** `avc`, `mpeg2`, `mpeg1` or `mpeg4`, or a WebCodecs name such as `avc1.640028`. */
  codec: string;
  name?: string;
  /** For length-prefixed AVC or raw AAC, where no chunk's metadata gives it. */
  description?: Bytes;
}

/** `pcm` needs its format. Its packets are interleaved little-endian samples. */
export interface AudioTrackOptions extends VideoTrackOptions, Partial<PcmFormat> {
  /** `aac`, `mp1`, `mp2`, `mp3`, `ac3`, `eac3` or `pcm`, or a WebCodecs name such as `mp4a.40.2`. */
  codec: string;
  /** An ISO 639 code. */
  language?: string;
  /** WebCodecs' name for `channels`. */
  numberOfChannels?: number;
}

export interface TrackWriter {
  /** Takes packets in decoding order. Await it, so that the output sets the pace. */
  add(chunk: Chunk, metadata?: ChunkMetadata): Promise<void>;
  /** Says that the track has ended, so that the others need not wait for it. */
  close(): Promise<void>;
}

export interface MxfWriterOptions extends FileOptions {
  /** The frame rate. By default the stream's own, or that of its time stamps. */
  editRate?: RateLike;
}

/** WebCodecs' names for the PCM that is taken. */
const PCM_ALIASES = /^pcm-s(16|24|32)$/;

interface Planned {
  codec: string;
  options: AudioTrackOptions;
  pcm: PcmFormat | undefined;
}

/** Writes an MXF file from packets. Add every track before the first packet. */
export class MxfWriter {
  readonly #target: Target;
  readonly #settings: Settings;
  readonly #tracks: Planned[] = [];
  readonly #supply = new PacketSupply();
  readonly #cancellation = new AbortController();
  readonly #base: ClockSegment = { rate: rational(1e6) };
  #forgetSignal?: () => void;
  #job: Promise<WrapResult> | undefined;
  #isFinalized = false;

  constructor(output: Output, { editRate, signal, ...options }: MxfWriterOptions = {}) {
    this.#settings = checkOptions({ ...options, rate: editRate, signal: this.#cancellation.signal });
    this.#target = toTarget(output);
    const cancel = (): void => void this.cancel(signal!.reason);
    if (signal?.aborted) cancel();
    signal?.addEventListener('abort', cancel);
    this.#forgetSignal = () => signal?.removeEventListener('abort', cancel);
  }

  addVideoTrack(options: VideoTrackOptions): TrackWriter {
    return this.#addTrack(options, isVideoCodec, 'MPEG-1, MPEG-2, MPEG-4 Visual or AVC');
  }

  addAudioTrack(options: AudioTrackOptions): TrackWriter {
    return this.#addTrack(options, (codec) => isAudioCodec(codec) || codec === 'pcm', 'PCM, AAC, MPEG audio or AC-3');
  }

  /** Ends every track, finishes the file and closes the output. */
  async finalize(): Promise<WrapResult> {
    if (this.#tracks.length === 0) throw invalidArgument('A file needs at least one track.');
    this.#isFinalized = true;
    await this.#push((parsers) => parsers.forEach(endOnce));
    return this.#job!;
  }

  /** Gives the file up, and aborts the output. */
  async cancel(reason?: unknown): Promise<void> {
    this.#cancellation.abort(reason);
    await this.#push(() => this.#cancellation.signal.throwIfAborted()).catch(() => undefined);
  }

  #addTrack(options: AudioTrackOptions, isMapped: (codec: string) => boolean, mapped: string): TrackWriter {
    if (this.#job) throw invalidArgument('Every track must be added before the first packet.');
    if (typeof options?.codec !== 'string') throw invalidArgument('A track needs a codec, as in { codec: "avc" }.');
    checkNames(options.name, options.language);
    const given = options.codec.toLowerCase();
    const codec = PCM_ALIASES.test(given) ? 'pcm' : canonicalCodecName(given);
    if (!isMapped(codec))
      throw new MxfError(
        'unsupported-format',
        `the codec "${options.codec}" is not one that this track can have`,
        `Encode it as ${mapped}`,
      );
    const pcm = codec === 'pcm' ? pcmFormatOf(options) : undefined;
    const index = this.#tracks.push({ codec, options, pcm }) - 1;
    const filter = codecEntryOf(codec)?.createBitstreamFilter?.(new Reporter().about(`track ${index + 1}`));
    let firstDescription = options.description;
    let isClosed = false;
    const add = async (chunk: Chunk, metadata?: ChunkMetadata): Promise<void> => {
      if (isClosed || this.#isFinalized) throw invalidArgument('The track is closed.');
      const { data, timestamp: microseconds, isKey } = readChunk(chunk);
      if (pcm && data.length % blockAlign(pcm) !== 0)
        throw invalidArgument(`A PCM packet holds whole samples of ${blockAlign(pcm)} bytes.`);
      const description = metadata?.decoderConfig?.description ?? firstDescription;
      if (data.length === 0) return;
      firstDescription = undefined;
      const described = description && copyOf(description);
      await this.#push((parsers) => {
        const timestamp = microseconds === undefined ? undefined : { time: microseconds, segment: this.#base };
        pushPacket(parsers[index], filter?.(data, described, isKey) ?? data, parsers[index].buffer.length, timestamp);
        this.#supply.bytesRead += data.length;
      });
    };
    return {
      add: (chunk, metadata) => {
        const work = add(chunk, metadata);
        // An encoder's callback cannot await, so a packet that is refused fails finalize() too.
        work.catch((error) => void (isClosed || this.#isFinalized || this.cancel(error)));
        return work;
      },
      close: () => {
        isClosed = true;
        return this.#push((parsers) => endOnce(parsers[index]));
      },
    };
  }

  #push(deliver: (parsers: Parser[]) => void): Promise<void> {
    if (!this.#job) {
      const inputs = { isRepeatable: false, size: NaN, open: (job: Job) => this.#open(job) };
      this.#job = record(this.#target, this.#settings, (recorder) => new Wrap(inputs, recorder, this.#settings).run());
      void this.#job
        .then(
          () => this.#supply.finish(),
          (error: Error) => this.#supply.finish({ error }),
        )
        .finally(this.#forgetSignal);
    }
    return this.#supply.push(deliver);
  }

  async #open({ kernel, reporter, scheduler }: Job): Promise<OpenInput[]> {
    const supply = this.#supply;
    const tracks = this.#tracks.map(({ codec, pcm, options: { name, language } }, index): InputTrack => ({
      ...createStream(codec, kernel, reporter.about(`track ${index + 1}`), pcm)!,
      supply,
      codec,
      name: name ?? trackName({ language }),
      language,
    }));
    supply.parsers = tracks.map(({ stream }) => stream);
    const input: OpenInput = { kind: 'packets', reporter, tracks, editRate: this.#settings.rate };
    await prime(input, scheduler);
    return [input];
  }
}

function endOnce(parser: Parser): void {
  if (!parser.ended) parser.end();
}

function pcmFormatOf({
  codec,
  sampleRate = 0,
  numberOfChannels = 0,
  channels = numberOfChannels,
  bitDepth,
}: AudioTrackOptions): PcmFormat {
  const bits = bitDepth ?? Number(codec.slice('pcm-s'.length));
  if (isCount(sampleRate, 1, 2 ** 24) && isCount(channels, 1, 2 ** 12) && [16, 24, 32].includes(bits))
    return { sampleRate, channels, bitDepth: bits };
  throw invalidArgument('A PCM track needs sampleRate, channels, and a bitDepth of 16, 24 or 32.');
}
