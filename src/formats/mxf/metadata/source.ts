import type { Rational } from '../../../core/rational.js';
import type { Timecode } from '../../../core/timecode.js';
import type { NativeMetadata } from '../../../media/track.js';
import type { MetadataSet } from './model.js';

// What the demuxer hands on about an MXF input, for a muxer that writes MXF again. No stage between them looks inside.

/** One input. Its sets are shared with the reader, so copy them before changing them. */
export interface MxfSource extends NativeMetadata {
  readonly format: 'mxf';
  readonly preface: MetadataSet;
  /** The material package that is played. Undefined where there is none, or its edits are not applied. */
  readonly material: MetadataSet | undefined;
  /** The track that frames are counted in. */
  readonly reference: TrackSource;
  readonly frameRate: Rational;
  /** How many frames it presents, where that is known. */
  readonly duration: number | undefined;
  /** Of its first frame presented, where it states one. */
  readonly timecode: Timecode | undefined;
  /** Its operational pattern, such as `OP-Atom`, and the wrapping of the reference track. */
  readonly form: { readonly pattern: string; readonly wrapping: string; readonly editRate: Rational };
  readonly systemItems: SystemItems;
  readonly genericStreams: GenericStreams;
  /** Names what the demuxer has met and cannot hand on. It grows as the input is read. */
  readonly passedOver: ReadonlySet<string>;
  /** As messages give it. */
  readonly name: string | undefined;
}

/** The sets that describe one track of an input. */
export interface TrackSource {
  readonly materialTrack: MetadataSet | undefined;
  readonly filePackage: MetadataSet;
  readonly fileTrack: MetadataSet;
  /** The material package, where its track plays several clips. The file package is then that of the first. */
  readonly editedPackage: MetadataSet | undefined;
  /** Where the first frame presented lies, from the zero point of the file package. */
  readonly startSeconds: number;
  /** The source packages of its file, by UID. */
  readonly packages: ReadonlyMap<string | undefined, MetadataSet>;
}

/** The value of a system metadata pack, and its content package's frame, counted from the first presented. */
export interface SystemPackAt {
  readonly frame: number;
  readonly value: Uint8Array;
}

export interface SystemItems {
  /** Whether any has been read so far. */
  readonly hasAny: boolean;
  /** The latest pack at or before a frame, or else the first. Ask for frames in order: earlier packs are forgotten. */
  nearest(frame: number): SystemPackAt | undefined;
}

/** One partition of a generic stream (ST 410). */
export interface GenericPartition {
  readonly bodySid: number;
  readonly bodyOffset: number;
  /** Its KLV packets, a piece at a time. */
  read(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

export interface GenericStreams {
  /** The BodySID of each stream that has been found whole. A forward-only input may add to them until it ends. */
  readonly bodySids: ReadonlySet<number>;
  /** Gives the partitions that lie before the essence, or all, less those that were taken before. */
  take(which: 'leading' | 'all'): GenericPartition[];
  /** Has `take` start again, for the next file of a split. */
  rewind(): void;
}
