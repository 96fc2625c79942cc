import { NO_BYTES } from '../core/bytes.js';
import type { Rational } from '../core/rational.js';
import type { TimecodeFields } from '../core/timecode.js';

export type TrackType = 'video' | 'audio' | 'data';

/** A clock that runs without a break, shared by the streams of one programme. */
export interface ClockSegment {
  /** Ticks a second. */
  readonly rate: Rational;
  /** The time of the timeline's first edit unit, once the programme's leading track has said. */
  timestampOffset?: number;
  /** A clock that only a following stream has jumped to is `undecided`, and `stray` if the leader never comes. */
  status?: 'unconfirmed' | 'orphaned';
  /** The clock that the leading stream jumped from, until the leading track has come to this one. */
  previous?: ClockSegment;
  /** Its times are where units are stored, not when they are shown. */
  readonly isDecodeOrder?: boolean;
}

/** When a unit is presented. */
export interface Timestamp {
  readonly time: number;
  readonly segment: ClockSegment;
}

/** A stretch of one stream that must not be cut, lying in kernel memory until it is consumed. */
export interface MediaPacket {
  readonly address: number;
  readonly size: number;
  /** Bytes from the start of its stream. */
  readonly offset: number;
  /** Where in the input it, or the packet that it starts in, lies. */
  readonly sourceOffset: number;
  readonly timestamp: Timestamp | undefined;
}

/** A coded sound frame. */
export interface AudioFrame extends MediaPacket {
  readonly sampleRate: number;
  readonly samples: number;
  /** How many samples its stream had before it, those that were lost included. */
  readonly firstSample: number;
}

/** A whole PES packet. */
export interface PesPacket extends MediaPacket {
  readonly headerSize: number;
  /** How many payload bytes its stream has had by its end. */
  readonly payloadEnd: number;
}

export type PictureType = 'I' | 'P' | 'B';

export type ScanType = 'progressive' | 'top-field-first' | 'bottom-field-first';

/** What can be said of a coded frame, or pair of fields, in any codec. */
export interface PictureInfo {
  type: PictureType;
  /** It carries the sequence header or parameter sets that a decoder starts from. */
  hasParameterSets: boolean;
  /** The headers in force, for starting at a picture that lacks them. */
  parameterSets: Uint8Array;
  /** Decoding can start here. */
  isKeyFrame: boolean;
  /** An entry after which no picture refers to one before it. */
  isClosed: boolean;
  /** The stream was edited before this key frame, so the pictures that lead it have lost what they predict from. */
  hasBrokenLink?: boolean;
  /**
   * Decoding can start here, though it may be no key frame, and is right from so many reference frames later. Streams
   * with gradual intra refresh have only such recovery points.
   */
  recoveryFrames?: number;
  /** Later pictures may predict from this one. Only a codec that has recovery points says. */
  isReference?: boolean;
  /** Pictures are shown by rising `order`, and as stored where that is equal. */
  displayOrder: number;
  /** How many pictures may be stored before this one and yet be shown after it. */
  reorderDepth: number;
  /** How long it is shown, in fields: 2, or more with pulldown. */
  fieldCount: number;
  scan: ScanType;
  /** The stream's timecode for this picture is so many frames, and seconds, after `label`. */
  timecode: { fields: TimecodeFields; framesAfter: number; secondsAfter?: number } | undefined;
}

/** The facts of a picture that is not read, and is taken to stand alone. */
export const INDEPENDENT_PICTURE: PictureInfo = {
  type: 'I',
  hasParameterSets: false,
  parameterSets: NO_BYTES,
  isKeyFrame: true,
  isClosed: true,
  displayOrder: 0,
  reorderDepth: 0,
  fieldCount: 2,
  scan: 'progressive',
  timecode: undefined,
};

export interface VideoPacket extends MediaPacket, PictureInfo {
  /** Bytes were lost since the picture before it, so `order` may mislead. */
  readonly followsLoss: boolean;
}
