import { AUDIO_CODECS } from '../../../codecs/codecs.js';
import { encodePesHeader, FIRST_AUDIO_STREAM, PRIVATE_STREAM_1, wrapTimestamp } from '../../../codecs/pes/header.js';
import { concat } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { AudioFormat, CodedAudioFrame } from '../../../media/audio-format.js';
import { ticksAt, type TimedStream } from '../../../media/timed.js';
import type { CodedAudioTrack, ProgramMapEntry, Track } from '../../../media/track.js';
import { reportCut } from '../../audio-end.js';
import { audioLimitsOf, type BufferLimits } from './buffer-limits.js';
import { timeAt, unitOf, type PesContent, type PesSink, type PesStream, type StreamContext } from './pes-stream.js';
import { ATSC_AC3, audioEntryOf } from './stream-entries.js';

/** Makes a PES packet of each frame of compressed sound, so that each has its exact time. */
export class AudioPesStream implements PesStream {
  readonly tracks: Track[];
  readonly reporter: Reporter;
  readonly entry: ProgramMapEntry;
  limits: BufferLimits;
  horizon = -Infinity;
  private format: AudioFormat;
  /** The place on the timeline, in frames, at which the last frame taken ends. Undefined before the first. */
  private soundEnd: number | undefined;
  private nextFrame = 0;

  constructor(
    private readonly stream: TimedStream,
    track: CodedAudioTrack,
    private readonly context: StreamContext,
  ) {
    this.tracks = [track];
    this.reporter = stream.reporter;
    this.entry = audioEntryOf(track);
    this.format = track.format;
    this.limits = this.limitsOf(track.format);
  }

  get isDrained(): boolean {
    const { ended, packets } = this.stream;
    return ended && packets.length === 0 && (this.soundEnd ?? 0) <= this.nextFrame;
  }

  takeFrame(frame: number, sink: PesSink): void {
    const { program } = this.context;
    const { packets, tickRate } = this.stream;
    const samplesPerFrame = ticksAt(1, tickRate, program.frameRate);
    const end = ticksAt(frame + 1, tickRate, program.frameRate);
    while (packets.length > 0 && packets.at(0)!.pts < end) {
      const { packet, pts, duration } = packets.shift()!;
      this.packetize(packet as CodedAudioFrame, timeAt(pts / samplesPerFrame, program), sink);
      this.soundEnd = (pts + duration) / samplesPerFrame;
    }
    this.nextFrame = frame + 1;
    this.horizon = timeAt(frame + 1, program);
  }

  async reportEnd(): Promise<void> {
    if (this.context.program.isTrimmedAtEnd) return;
    const { duration, isAll } = await this.stream.discardTrailing(true);
    if (duration > 0) reportCut(this.stream, duration, isAll);
  }

  private packetize(frame: CodedAudioFrame, time: number, sink: PesSink): void {
    const { format, address, offset } = frame;
    if (format !== this.format) this.limits = this.limitsOf(format);
    this.format = format;
    const configured = this.soundEnd === undefined ? this.withConfiguration(frame) : undefined;
    const streamId = AUDIO_CODECS[format.codec].isPrivateStream ? PRIVATE_STREAM_1 : FIRST_AUDIO_STREAM;
    const header = encodePesHeader(streamId, configured?.length ?? frame.size, wrapTimestamp(time));
    const content: PesContent = {
      head: configured ? concat([header, configured]) : header,
      address,
      size: configured ? 0 : frame.size,
      isRandomAccess: true,
      release: () => this.stream.release(offset + frame.size),
    };
    sink(unitOf(content, time, this.limits), content);
  }

  /** The first frame must have the configuration that a decoder starts from. */
  private withConfiguration({ address, size, format, sourceOffset }: CodedAudioFrame): Uint8Array | undefined {
    const { heap } = this.context.kernel;
    const configured = AUDIO_CODECS[format.codec].withConfiguration?.(heap.view(address, size), format);
    const text = 'the first sound frame has no configuration, so the one in force is put into it';
    if (configured) this.reporter.inform('headers-repeated', text, sourceOffset);
    return configured;
  }

  private limitsOf(format: AudioFormat): BufferLimits {
    return audioLimitsOf(format, this.entry.streamType === ATSC_AC3);
  }
}
