import type { Pending } from '../../../media/muxer.js';
import { presentedEndOf, type TimedProgram, type TimedStream } from '../../../media/timed.js';
import { isSt436AncTrack } from '../../../media/track.js';
import { AncillaryPesStream } from './ancillary-stream.js';
import { AudioPesStream } from './audio-stream.js';
import { DataPesStream } from './data-stream.js';
import { createPcmStreams } from './pcm-streams.js';
import { ticksPerFrameOf, type PesSink, type PesStream, type StreamContext } from './pes-stream.js';
import { encodeProgramMap, MAX_SECTION_SIZE, tablePacketsOf, type TablePacket } from './program-tables.js';
import type { MultiplexLayout } from './scheduler.js';
import { BufferFit } from './video-buffers.js';
import { VideoPesStream } from './video-stream.js';

/** Turns a timeline into the PES packets of a programme's streams, a frame at a time. */
export class ProgramPacketizer {
  /** In the order of their PIDs: picture, sound, then data. */
  readonly streams: readonly PesStream[];
  readonly video: readonly VideoPesStream[];
  readonly tables: readonly TablePacket[];
  readonly layout: MultiplexLayout;
  /** As `PesStream.horizon`, for each stream. All are Infinity once the timeline has ended. */
  readonly horizons: number[];
  hasEnded = false;
  private readonly program: TimedProgram;
  /** With no video, the programme ends when these are drained. */
  private readonly lengthSetters: readonly PesStream[];
  private nextFrame: number;

  /** `fits` has a `BufferFit` for each video stream, where an earlier pass has found them. */
  constructor(context: StreamContext, fits: readonly number[]) {
    const { program } = context;
    const pcm = createPcmStreams(context);
    const dependent = program.dependent.flatMap((stream) => {
      return stream.track.kind === 'pcm' ? (pcm.get(stream) ?? []) : [createDependentStream(stream, context)];
    });
    const sound = dependent.filter(({ tracks }) => tracks[0].type === 'audio');
    this.program = program;
    this.video = program.video.map((stream, index) => {
      return new VideoPesStream(stream, fits.at(index) ?? BufferFit.stated, context);
    });
    this.streams = [...this.video, ...dependent];
    this.lengthSetters = sound.length > 0 ? sound : dependent;
    this.tables = tablePacketsOf(this.checkedProgramMap());
    this.layout = {
      limits: this.streams.map(({ limits }) => limits),
      tablePacketCount: this.tables.length,
      ticksPerFrame: ticksPerFrameOf(program),
    };
    this.horizons = this.streams.map(() => -Infinity);
    this.nextFrame = program.firstFrame;
  }

  get editUnits(): number {
    return this.presentedEnd - this.program.firstFrame;
  }

  get presentedEnd(): number {
    return presentedEndOf(this.program, this.nextFrame);
  }

  /** Takes one step toward the next frame's packets, or else returns what it must wait for. Each stream has its sink. */
  advance(sinks: readonly PesSink[]): Pending | undefined {
    const { program, streams, nextFrame: frame } = this;
    if (frame < program.endFrame) {
      if (program.readyUntil <= frame) return program.advance();
      for (const [index, stream] of streams.entries()) {
        stream.takeFrame(frame, sinks[index]);
        this.horizons[index] = stream.horizon;
      }
      this.nextFrame++;
    }
    const isDrained = this.video.length === 0 && this.lengthSetters.every((stream) => stream.isDrained);
    if (isDrained || this.nextFrame >= program.endFrame) this.end(sinks);
    return undefined;
  }

  async reportEnd(): Promise<void> {
    for (const stream of this.streams) await stream.reportEnd?.();
  }

  private end(sinks: readonly PesSink[]): void {
    if (this.editUnits <= 0) throw this.program.startsTooLate(this.nextFrame);
    for (const [index, stream] of this.streams.entries()) stream.end?.(sinks[index]);
    this.horizons.fill(Infinity);
    this.hasEnded = true;
  }

  private checkedProgramMap(): Uint8Array {
    const section = encodeProgramMap(this.streams);
    if (section.length <= MAX_SECTION_SIZE) return section;
    const reason = `the ${this.streams.length} streams are more than one programme's map can list`;
    throw this.streams.at(-1)!.reporter.error('cannot-wrap', reason, 'Choose fewer with `tracks`');
  }
}

function createDependentStream(stream: TimedStream, context: StreamContext): PesStream {
  const { track } = stream;
  if (track.kind === 'coded-audio') return new AudioPesStream(stream, track, context);
  return isSt436AncTrack(track) ? new AncillaryPesStream(stream, context) : new DataPesStream(stream, context);
}
