import type { Target } from '../io/target.js';
import type { OutputFormat } from './muxer.js';
import type { TrackType } from './packet.js';
import type { Track } from './track.js';

/** The options of a remux that only some formats take. */
export interface RemuxFormatOptions {
  /** A constant rate for a transport stream, in bits a second. */
  readonly muxRate?: number;
  /** Paces a transport stream by its own clock. */
  readonly realtime?: boolean;
  /** Writes an MP4 or QuickTime file in fragments. */
  readonly fragmented?: boolean;
}

/** What a remux's format says of its output. A caller is given this as it stands. */
export interface RemuxedOutput {
  /** How many frames are shown. */
  readonly duration: number;
  /** How many frames are stored, and not shown, before the first and after the last. */
  readonly preCharge: number;
  readonly rollOut: number;
  /** The size of the output. */
  readonly bytes: number;
  /** Of MP4 and MOV: the media type with its codecs (RFC 6381), as `MediaSource.addSourceBuffer` takes it. */
  readonly mimeType?: string;
}

/** The job describes the tracks, and adds the rate and timecode, which it has from the timeline. */
export interface RemuxSummary extends RemuxedOutput {
  /** The tracks of the timeline that were written, in the output's order. */
  readonly tracks: readonly Track[];
}

/** A format that `remux` writes, with what it asks of the stages before it. */
export interface RemuxFormat extends OutputFormat<RemuxFormatOptions, RemuxSummary> {
  /** Of the files that have this format, in lower case. */
  readonly extensions: readonly string[];
  /** Any other of these options is refused. */
  readonly options: readonly (keyof RemuxFormatOptions)[];
  /** The tracks that it has a use for. A demuxer may leave the others out, unless the caller chose them. */
  readonly trackTypes?: readonly TrackType[];
  /** It cannot hide a frame, so a range is widened to frames that decode alone. */
  readonly hidesNothing?: boolean;
  /** The same, for a format in which that depends on how it is written. */
  hidesNothingIn?(target: Target, options: RemuxFormatOptions): boolean;
  /** It can say that a picture is to be turned. */
  readonly keepsOrientation?: boolean;
  /** Its readers expect to join in mid-stream, so the pictures that lead an input's first key frame are kept. */
  readonly keepsLeadingPictures?: boolean;
  /** It copies all that it writes, so it needs memory twice for what is read at once. This keeps that small. */
  readonly maxFillSize?: number;
  /** It holds one track of PCM, so all the sound is decoded and interleaved. */
  readonly hasOnePcmTrack?: boolean;
  /** It holds captions alone, and takes them as an ST 436 track wherever the input has them. */
  readonly holdsCaptions?: boolean;
}
