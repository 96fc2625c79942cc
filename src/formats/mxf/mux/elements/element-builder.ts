import type { Heap } from '../../../../kernel/heap.js';
import type { TimedProgram } from '../../../../media/timed.js';
import type { Track } from '../../../../media/track.js';
import type { Element } from '../element.js';
import type { TrackConfig } from '../layout.js';
import type { MxfMuxOptions } from '../options.js';

/** The edit unit that is being filled. */
export interface EditUnitContext {
  /** Its frame on the timeline, which may begin before the file does. */
  readonly frame: number;
  readonly isLast: boolean;
}

/** Cuts one timed stream into the elements of its tracks. It is called for every frame that is stored, in order. */
export interface ElementBuilder {
  /** One for each element that `build` adds. */
  readonly tracks: readonly TrackConfig[];
  /** Set where its one element is framed anew, once all the elements of the edit unit are built. */
  readonly packetizer?: ElementPacketizer;
  /** False where it needs more than the packets that start in the frame, which are always there. */
  isReady?(context: EditUnitContext): boolean;
  build(context: EditUnitContext, into: Element[]): void;
  /** Reports what fitting the stream to the file added or left out. `endFrame` is the frame after the last stored. */
  reportEnd(endFrame: number): void | Promise<void>;
}

export interface DependentElementBuilder extends ElementBuilder {
  readonly track: Track;
  /** Whether nothing of the stream lies at or after a frame. */
  isDrainedAt(frame: number): boolean;
}

/** Gives one track's elements another framing: PES packets, or stripes. */
export interface ElementPacketizer {
  isReady?(element: Element): boolean;
  packetize(element: Element, context: EditUnitContext): Element;
}

/** What the builders of one pass share. */
export interface BuildContext {
  readonly program: TimedProgram;
  readonly options: MxfMuxOptions;
  readonly heap: Heap;
}
