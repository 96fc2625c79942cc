import type { TimecodeLabel } from './timecode.js';

export type TrackType = 'video' | 'audio' | 'data';

/** A stretch of one stream that must not be cut, lying in kernel memory until it is consumed. */
export interface Unit {
  readonly address: number;
  readonly size: number;
  /** Bytes from the start of its stream. */
  readonly offset: number;
}

export type PictureType = 'I' | 'P' | 'B';

export type Scan = 'progressive' | 'top-field-first' | 'bottom-field-first';

/** What can be said of a coded frame, or pair of fields, in any codec. */
export interface PictureFacts {
  type: PictureType;
  /** It carries the sequence header or parameter sets that a decoder starts from. */
  hasHeaders: boolean;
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
  /** The stream's timecode for this picture is `framesAfter` frames after `label`. */
  timecode: { label: TimecodeLabel; framesAfter: number } | undefined;
}

export interface Picture extends Unit, PictureFacts {}
