import { ratioValue } from '../../../core/rational.js';
import type { Pending } from '../../../media/muxer.js';
import { lengthSetters, presentedEndOf, type TimedProgram, type TimedStream } from '../../../media/timed.js';
import { mxfMetadataOf } from '../mappings/native.js';
import { hasD10Sound } from '../profile.js';
import { INDEX_WITHOUT_VIDEO, type EditUnit, type Element } from './element.js';
import { CodedAudioElementBuilder } from './elements/coded-audio.js';
import { D10SoundElementBuilder } from './elements/d10-sound.js';
import { DataElementBuilder } from './elements/data.js';
import type {
  BuildContext,
  DependentElementBuilder,
  EditUnitContext,
  ElementBuilder,
  ElementPacketizer,
} from './elements/element-builder.js';
import { PcmElementBuilder } from './elements/pcm.js';
import { VideoIndexer } from './elements/video-indexer.js';
import { VideoElementBuilder } from './elements/video.js';
import type { Lengths } from './header-metadata.js';
import type { TrackConfig } from './layout.js';

/** An edit unit waits this long for the end of a PES packet that carries one of its elements. */
const MAX_PES_WAIT_SECONDS = 5;

/** Takes timed streams, and gives out one edit unit after another. */
export class EditUnitBuilder {
  /** In the order of each edit unit's elements: picture, sound, then data. */
  readonly tracks: TrackConfig[];
  /** How many edit units it has given out. */
  count = 0;
  isFinished = false;
  /** The edit unit that `advance` has completed, until `take` is called. */
  completed: EditUnit | undefined;
  private readonly program: TimedProgram;
  private readonly builders: ElementBuilder[];
  private readonly indexer: VideoIndexer | undefined;
  /** With no video, the file ends when these builders are drained. */
  private readonly lengthSetters: readonly DependentElementBuilder[];
  private readonly packetizers: { track: number; packetizer: ElementPacketizer }[] = [];
  /** An edit unit whose elements are built, and wait for their packetizers. */
  private draft: EditUnit | undefined;

  constructor(context: BuildContext) {
    const { program } = context;
    const video = program.video.map((stream, index) => new VideoElementBuilder(stream, index === 0, context));
    const dependent = hasD10Sound(context.options.profile)
      ? createD10Sound(video[0].tracks[0], context)
      : program.dependent.map((stream) => createDependentBuilder(stream, context));
    this.program = program;
    this.builders = [...video, ...dependent];
    this.indexer = video.length > 0 ? new VideoIndexer(program.video[0], context) : undefined;
    this.lengthSetters = video.length > 0 ? [] : lengthSetters(dependent);
    this.tracks = [];
    const streams = [...program.video, ...program.dependent];
    for (const [index, { tracks, packetizer }] of this.builders.entries()) {
      const source = mxfMetadataOf(streams.at(index)?.track ?? {})?.source;
      if (packetizer) this.packetizers.push({ track: this.tracks.length, packetizer });
      this.tracks.push(...tracks.map((config) => ({ source, ...config })));
    }
  }

  get presentedEnd(): number {
    return presentedEndOf(this.program, this.nextFrame);
  }

  get lengths(): Lengths {
    const presented = this.presentedEnd - this.program.edit.start;
    return { presented: Math.max(0, presented), stored: this.count };
  }

  /** Takes one step toward the next edit unit, or else returns what it must wait for. */
  advance(): Pending | undefined {
    const { program, nextFrame: frame } = this;
    if (program.readyUntil <= frame) return program.advance();
    if (!this.draft) {
      const context = { frame, isLast: frame + 1 >= program.endFrame };
      if (!this.canBuild(context)) return program.advance();
      this.draft = this.build(context);
    }
    if (!this.canPacketize(this.draft)) return program.advance();
    this.complete(this.draft);
    return undefined;
  }

  take(): EditUnit | undefined {
    const unit = this.completed;
    this.completed = undefined;
    return unit;
  }

  /** Reports what fitting the streams to the edit units added or left out. Call it when the last one is written. */
  async reportEnd(): Promise<void> {
    for (const builder of this.builders) await builder.reportEnd(this.nextFrame);
  }

  private get nextFrame(): number {
    return this.program.firstFrame + this.count;
  }

  private canBuild(context: EditUnitContext): boolean {
    if (this.indexer && !this.indexer.isReady(context.frame)) return false;
    for (const builder of this.builders) if (builder.isReady && !builder.isReady(context)) return false;
    return true;
  }

  private build(context: EditUnitContext): EditUnit {
    const { frame } = context;
    const index = this.indexer ? this.indexer.indexAt(frame) : INDEX_WITHOUT_VIDEO;
    const elements: Element[] = [];
    for (const builder of this.builders) builder.build(context, elements);
    const isDrained = !this.indexer && this.lengthSetters.every((builder) => builder.isDrainedAt(frame + 1));
    return { position: this.count, elements, index, isLast: context.isLast || isDrained };
  }

  private canPacketize({ elements }: EditUnit): boolean {
    const { program } = this;
    for (const { track, packetizer } of this.packetizers) {
      if (!packetizer.isReady || packetizer.isReady(elements[track])) continue;
      const waitedFrames = program.readyUntil - this.nextFrame;
      return waitedFrames > MAX_PES_WAIT_SECONDS * ratioValue(program.frameRate);
    }
    return true;
  }

  private complete(unit: EditUnit): void {
    const { elements, isLast } = unit;
    for (const { track, packetizer } of this.packetizers) {
      elements[track] = packetizer.packetize(elements[track], { frame: this.nextFrame, isLast });
    }
    this.draft = undefined;
    this.completed = unit;
    this.count++;
    this.isFinished = isLast;
    if (isLast && this.lengths.presented === 0) throw this.program.startsTooLate(this.nextFrame);
  }
}

/** D-10 has a sound element even where there is no sound, unless the file that it is copied from had none to give. */
function createD10Sound(picture: TrackConfig, context: BuildContext): DependentElementBuilder[] {
  const { dependent } = context.program;
  if (dependent.length === 0 && context.options.profile.keepsDescriptors) return [];
  return [new D10SoundElementBuilder(dependent, picture, context)];
}

function createDependentBuilder(stream: TimedStream, context: BuildContext): DependentElementBuilder {
  const { track } = stream;
  if (track.kind === 'pcm') return new PcmElementBuilder(stream, track, context);
  if (track.kind === 'coded-audio') return new CodedAudioElementBuilder(stream, track, context);
  return new DataElementBuilder(stream, track, context.program);
}
