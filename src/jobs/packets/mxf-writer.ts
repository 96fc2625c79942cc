import { codecEntryOf, isAudioCodec, isVideoCodec } from '../../codecs/codecs.js';
import type { Parser } from '../../codecs/parser.js';
import { pushPacket } from '../../codecs/passthrough-parser.js';
import { Reporter } from '../../core/diagnostics.js';
import { invalidArgument, MxfError } from '../../core/errors.js';
import { rational, type RateLike } from '../../core/rational.js';
import type { MetadataRequest } from '../../formats/mxf/descriptive/request.js';
import type { Openers } from '../../io/openers.js';
import type { Output } from '../../io/outputs.js';
import { PORTABLE_OPENERS } from '../../io/portable.js';
import { onAbort } from '../../io/scheduler.js';
import { JobScope } from '../../io/scope.js';
import type { Target } from '../../io/target.js';
import type { ClockSegment } from '../../media/packet.js';
import { blockAlign } from '../../media/pcm-format.js';
import { claimMetadata } from '../metadata-option.js';
import { checkNames } from '../option-checks.js';
import { reportUnknownOptions } from '../option-names.js';
import { checkOptions, type FileOptions, type Settings } from '../wrap/options.js';
import { wrapInputs, type WrapResult } from '../wrap/wrap.js';
import { copyOf, readChunk, type Bytes, type Chunk, type ChunkMetadata } from './chunks.js';
import { PushInput, type PushedTrack } from './push-input.js';
import { codecOfTrack, sampleFormatOf, type AudioTrackOptions, type VideoTrackOptions } from './track-options.js';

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

const MICROSECONDS_PER_SECOND = 1e6;

/** Writes an MXF file from packets. Add every track before the first packet. */
export class MxfWriter {
  readonly #scope: JobScope<never, Output>;
  readonly #openTarget: () => Promise<Target>;
  readonly #readMetadata: () => Promise<MetadataRequest | undefined>;
  readonly #settings: Settings;
  readonly #tracks: PushedTrack[] = [];
  readonly #input: PushInput;
  /** For what is found in the calls, before a packet reaches the job. */
  readonly #reporter = new Reporter();
  /** The caller's timestamps all count on one clock. */
  readonly #clock: ClockSegment = { rate: rational(MICROSECONDS_PER_SECOND) };
  #job: Promise<WrapResult> | undefined;
  #isFinalized = false;

  constructor(output: Output, options: MxfWriterOptions = {}) {
    const scope = new JobScope(this.openers, options);
    this.#scope = scope;
    this.#readMetadata = claimMetadata(scope, options);
    this.#openTarget = scope.claimOutput(output);
    this.#settings = scope.check(() => {
      const { editRate, ...others } = options;
      const settings = checkOptions({ ...others, rate: editRate, signal: scope.signal });
      return { ...settings, startProgram: this.openers.startProgram };
    });
    reportUnknownOptions('MxfWriter', options, this.#reporter);
    this.#input = new PushInput(this.#tracks, this.#settings.rate);
    onAbort(scope.signal, () => {
      // A job that is waiting for a packet must be woken to see the signal.
      if (this.#job) this.#input.push(() => scope.signal.throwIfAborted()).catch(() => undefined);
      else void scope.abort(scope.signal.reason);
    });
  }

  /** @internal The entry for Node takes more kinds of output. */
  protected get openers(): Openers<never, Output> {
    return PORTABLE_OPENERS;
  }

  addVideoTrack(options: VideoTrackOptions): TrackWriter {
    const track = this.#addTrack(options, isVideoCodec, 'MPEG-1, MPEG-2, MPEG-4 Visual, AVC or HEVC');
    reportUnknownOptions('addVideoTrack()', options, this.#reporter);
    return track;
  }

  addAudioTrack(options: AudioTrackOptions): TrackWriter {
    const isMapped = (codec: string): boolean =>
      isAudioCodec(codec) || codec === 'pcm' || (codec === 'alaw' && this.#settings.audio === 'pcm');
    const track = this.#addTrack(options, isMapped, "PCM, AAC, MPEG audio or AC-3, or as A-law with `audio: 'pcm'`");
    reportUnknownOptions('addAudioTrack()', options, this.#reporter);
    return track;
  }

  /** Ends every track, finishes the file and closes the output. */
  async finalize(): Promise<WrapResult> {
    if (this.#tracks.length === 0) this.#scope.fail(invalidArgument('A file needs at least one track.'));
    this.#isFinalized = true;
    await this.#push((parsers) => parsers.forEach(endOnce));
    return this.#run();
  }

  /** Gives the file up, and aborts the output. */
  async cancel(reason?: unknown): Promise<void> {
    this.#scope.cancel(reason);
    await this.#run().catch(() => undefined);
  }

  #addTrack(options: AudioTrackOptions, isMapped: (codec: string) => boolean, mappedCodecs: string): TrackWriter {
    if (this.#job) throw invalidArgument('Every track must be added before the first packet.');
    if (typeof options?.codec !== 'string') throw invalidArgument('A track needs a codec, as in { codec: "avc" }.');
    const { name, language } = options;
    checkNames(name, language);
    const codec = codecOfTrack(options);
    if (!isMapped(codec)) {
      const reason = `the codec "${options.codec}" is not one that this track can have`;
      throw new MxfError('unsupported-format', reason, `Encode it as ${mappedCodecs}`);
    }
    const pcm = sampleFormatOf(codec, options);
    this.#tracks.push({ codec, name, language, pcm });
    return this.#createTrackWriter(this.#tracks.length - 1, options.description);
  }

  #createTrackWriter(index: number, trackDescription: Bytes | undefined): TrackWriter {
    const { codec, pcm } = this.#tracks[index];
    const reporter = this.#reporter.about(`track ${index + 1}`);
    const filter = codecEntryOf(codec)?.createBitstreamFilter?.(reporter);
    let unusedDescription = trackDescription;
    let isClosed = false;

    const add = async (chunk: Chunk, metadata?: ChunkMetadata): Promise<void> => {
      if (isClosed || this.#isFinalized) throw invalidArgument('The track is closed.');
      const { data, timestamp: time, isKey } = readChunk(chunk, codec === 'pcm' ? pcm : undefined, reporter);
      if (pcm && data.length % blockAlign(pcm) !== 0) {
        throw invalidArgument(`A PCM packet holds whole samples of ${blockAlign(pcm)} bytes.`);
      }
      if (data.length === 0) return;
      const givenDescription = metadata?.decoderConfig?.description ?? unusedDescription;
      const description = givenDescription && copyOf(givenDescription);
      unusedDescription = undefined;
      const timestamp = time === undefined ? undefined : { time, segment: this.#clock };
      await this.#push((parsers) => {
        const parser = parsers[index];
        const bytes = filter ? filter(data, description, isKey) : data;
        pushPacket(parser, bytes, parser.buffer.length, timestamp);
        this.#input.bytesRead += data.length;
      });
    };

    return {
      add: (chunk, metadata) => {
        const adding = add(chunk, metadata);
        // An encoder's callback cannot await, so a packet that is refused fails finalize() too.
        adding.catch((error) => {
          if (!isClosed && !this.#isFinalized) this.#scope.fail(error);
        });
        return adding;
      },
      close: () => {
        isClosed = true;
        return this.#push((parsers) => endOnce(parsers[index]));
      },
    };
  }

  /** The first push starts the job. */
  #push(deliver: (parsers: Parser[]) => void): Promise<void> {
    void this.#run();
    return this.#input.push(deliver);
  }

  /** Starts the job, unless it has started. */
  #run(): Promise<WrapResult> {
    if (this.#job) return this.#job;
    const input = this.#input;
    this.#job = this.#scope.run(async () => {
      const metadata = await this.#readMetadata();
      const result = await wrapInputs(input, await this.#openTarget(), { ...this.#settings, metadata });
      return { ...result, diagnostics: [...this.#reporter.diagnostics, ...result.diagnostics] };
    });
    this.#job.then(
      () => input.finish(),
      (error) => input.fail(error),
    );
    return this.#job;
  }
}

function endOnce(parser: Parser): void {
  if (!parser.ended) parser.end();
}
