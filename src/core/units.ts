import { NO_BYTES } from './bytes.js';
import type { Rational } from './rational.js';
import type { TimecodeLabel } from './timecode.js';

export type TrackType = 'video' | 'audio' | 'data';

/** A clock that runs without a break, shared by the streams of one programme. */
export interface TimeBase {
  /** Ticks a second. */
  readonly rate: Rational;
  /** The time of the timeline's first edit unit, once the programme's leading track has said. */
  zero?: number;
  /** A clock that only a following stream has jumped to is `undecided`, and `stray` if the leader never comes. */
  doubt?: 'undecided' | 'stray';
  /** The clock that the leading stream jumped from, until the leading track has come to this one. */
  previous?: TimeBase;
  /** Its times are where units are stored, not when they are shown. */
  readonly isStoredOrder?: boolean;
}

/** When a unit is presented. */
export interface Stamp {
  readonly time: number;
  readonly base: TimeBase;
}

/** A stretch of one stream that must not be cut, lying in kernel memory until it is consumed. */
export interface Unit {
  readonly address: number;
  readonly size: number;
  /** Bytes from the start of its stream. */
  readonly offset: number;
  /** Where in the input it, or the packet that it starts in, lies. */
  readonly sourceOffset: number;
  readonly stamp: Stamp | undefined;
}

/** A coded sound frame. */
export interface SoundFrame extends Unit {
  readonly sampleRate: number;
  readonly samples: number;
  /** How many samples its stream had before it, those that were lost included. */
  readonly firstSample: number;
}

/** A whole PES packet. */
export interface Packet extends Unit {
  readonly headerSize: number;
  /** How many payload bytes its stream has had by its end. */
  readonly payloadEnd: number;
}

export type PictureType = 'I' | 'P' | 'B';

export type Scan = 'progressive' | 'top-field-first' | 'bottom-field-first';

/** What can be said of a coded frame, or pair of fields, in any codec. */
export interface PictureFacts {
  type: PictureType;
  /** It carries the sequence header or parameter sets that a decoder starts from. */
  hasHeaders: boolean;
  /** The headers in force, for starting at a picture that lacks them. */
  headers: Uint8Array;
  /** Decoding can start here. */
  isEntry: boolean;
  /** An entry after which no picture refers to one before it. */
  isClosed: boolean;
  /** Pictures are shown by rising `order`, and as stored where that is equal. */
  order: number;
  /** How many pictures may be stored before this one and yet be shown after it. */
  reorderDepth: number;
  /** How long it is shown, in fields: 2, or more with pulldown. */
  fields: number;
  scan: Scan;
  /** The stream's timecode for this picture is so many frames, and seconds, after `label`. */
  timecode: { label: TimecodeLabel; framesAfter: number; secondsAfter?: number } | undefined;
}

/** The facts of a picture that is not read, and is taken to stand alone. */
export const LONE_PICTURE: PictureFacts = {
  type: 'I',
  hasHeaders: false,
  headers: NO_BYTES,
  isEntry: true,
  isClosed: true,
  order: 0,
  reorderDepth: 0,
  fields: 2,
  scan: 'progressive',
  timecode: undefined,
};

export interface Picture extends Unit, PictureFacts {
  /** Bytes were lost since the picture before it, so `order` may mislead. */
  readonly followsLoss: boolean;
}
