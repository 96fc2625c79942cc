import { samplesPerEditUnit, scale, type Rational } from '../core/rational.js';
import type { BlockSlice } from '../kernel/shared-block.js';
import type { AudioFormat } from './audio-format.js';

/** Which samples a packet of sound holds. They count from the first frame that is stored. */
export interface SampleRun {
  readonly sample: number;
  readonly samples: number;
  readonly sampleRate: number;
  /** By how many samples `sample` may be wrong, where the container does not give it exactly. */
  readonly uncertainty?: number;
  /** Undefined for PCM. */
  readonly format?: AudioFormat;
}

/**
 * A picture, a sound frame, a run of samples or an unparsed element, from a container that stores each in a frame of a
 * grid. It is empty where its frame has nothing.
 */
export interface PositionedPacket {
  /** Unless its block is retained, it is good only during the call that hands the packet over. */
  readonly payload: BlockSlice;
  /** Where in the input it, or the container's packet that it starts in, lies. */
  readonly offset: number;
  /** The frame that it is stored in, or that a sound frame starts in, counted from the first one stored. */
  readonly position: number;
  /** It is empty, and every picture stored before it is presented before it. */
  readonly endsOrder?: boolean;
  readonly sound?: SampleRun;
}

/** Above this edit rate, a track counts samples and not frames. */
export const MAX_FRAME_RATE = 1000;

/** The first sample of a frame. An infinite position stays so. */
export function firstSampleOf(position: number, frameRate: Rational, sampleRate: number): number {
  return Number.isFinite(position) ? scale(position, samplesPerEditUnit(sampleRate, frameRate)) : position;
}
