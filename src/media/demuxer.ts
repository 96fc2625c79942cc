import type { Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';
import type { ParsedPosition } from '../core/position.js';
import type { Rational } from '../core/rational.js';
import type { Timecode } from '../core/timecode.js';
import type { PeekableSource } from '../io/peekable.js';
import type { Source } from '../io/source.js';
import type { Job } from './job.js';
import type { TrackType } from './packet.js';
import type { Presentation } from './presentation.js';
import type { PacketStream, Program } from './stream.js';

/** The first bytes of an input. */
export interface Head {
  readonly bytes: Uint8Array;
  /** The input has no more. */
  readonly isWhole: boolean;
}

export interface DemuxerInput {
  /** The job closes it. */
  readonly source: PeekableSource;
  /** The bytes that the format was recognised by. */
  readonly head: Head;
  /** Opens a file that the input refers to, or declines to. The job closes that too. */
  readonly resolve: (locator: string) => Promise<Source | undefined>;
}

/** Which part of an input to take. */
export interface Selection {
  /** The programme's number, where there are several. */
  program?: number;
  /** PIDs, or the stream ids of a program stream, or the track numbers of an MXF, MP4 or QuickTime file. All, by default. */
  streams?: readonly number[];
}

export interface ReadRequest extends Selection {
  /** Only tracks of these types are of use. Unless `streams` is given, a demuxer may leave the others out. */
  readonly trackTypes?: readonly TrackType[];
  /** The output can say that a picture is to be turned, so that is no loss. */
  readonly keepsOrientation?: boolean;
  /** Whether each stream is to come with the PES packets that carried it, where it has any. */
  readonly keepsPes?: boolean;
  /** Whether an input whose edit units are fields is to keep them, so that `start` counts fields too. */
  readonly keepsFields?: boolean;
  /** Compressed sound is wanted as PCM. A-law has no frames for a later stage to decode, so its demuxer expands it. */
  readonly decodesAudio?: boolean;
  /** The output has no label that stands for the parameter sets of AVC-Intra, so pictures that lack them are given them. */
  readonly needsParameterSets?: boolean;
  /** A caption track of an MP4 or QuickTime file is wanted too. Its packets are then bare cc_data. */
  readonly readsCaptions?: boolean;
  /** The video is wanted after a change of its codec too, as a stream that follows the first. */
  readonly followsChanges?: boolean;
  /** A track of an MXF file that has no frame of its compressed sound is wanted too, since other inputs go on in it. */
  readonly keepsEmptySound?: boolean;
  /** So many frames before `start` are wanted too. A resampler needs sound from before the first sample that it gives. */
  readonly leadFrames?: number;
  /** The caller's frame rate, for an input of sound alone. */
  readonly frameRate?: Rational;
  /** Where a trim starts. A demuxer with random access may begin at any key frame that is early enough for it. */
  readonly start?: ParsedPosition;
  /** Where it ends, or how long it lasts. A demuxer need not be able to read what lies beyond. */
  readonly end?: ParsedPosition;
  readonly duration?: ParsedPosition;
  /** No other input must be lined up with this one. */
  readonly isOnlyInput?: boolean;
  /** Makes the refusal of a picture whose codec is not wrapped, where the output asks for one coding in particular. */
  readonly refusalOfUnwrapped?: (picture: UnwrappedPicture) => MxfError;
}

/** What a container says of a picture whose codec is not wrapped, and of the tracks beside it. */
export interface UnwrappedPicture extends Pick<Presentation, 'aspectRatio' | 'scan' | 'primaries'> {
  readonly codec: string;
  readonly width: number;
  readonly height: number;
  readonly frameRate: Rational;
  /** Clockwise, in degrees. */
  readonly rotation: number;
  readonly timecode: Timecode | undefined;
  readonly hasSound: boolean;
  readonly hasCaptionTrack: boolean;
}

/** One stream of a multiplex. */
export interface StreamInfo {
  /** Its PID, or its stream id in a program stream. */
  id: number;
  /** `sections` are tables, which are not carried. */
  type: 'video' | 'audio' | 'data' | 'sections';
  codec: string;
  language?: string;
  scrambled?: boolean;
}

/** What a broadcaster calls a programme. */
export interface ServiceNames {
  name?: string;
  provider?: string;
}

/** Tells more of a multiplex than its list of streams, by reading no more than its start and its end. */
export interface Survey {
  readonly programs: { number: number; streams: StreamInfo[] }[];
  /** Reads until one stream's format is known. Undefined where it does not show, or cannot be wrapped. */
  readStream(program: number, id: number, job: Job): Promise<PacketStream | undefined>;
  /** By programme number. */
  serviceNames(job: Job): Promise<Map<number, ServiceNames>>;
  /** From a programme's first timestamp to the end of the packet that has its last. Undefined where the end is not at hand. */
  seconds(program: number, lastPacketSeconds: (id: number) => number, job: Job): Promise<number | undefined>;
}

/** One track of a file that lists them, whether it can be wrapped or not. */
export interface ListedTrack {
  readonly number: number;
  readonly type: TrackType;
  readonly codec: string;
  readonly name: string | undefined;
  readonly language: string | undefined;
  /** With its first packets. Undefined where it cannot be wrapped. */
  readonly stream: PacketStream | undefined;
}

export interface TrackListing {
  readonly tracks: readonly ListedTrack[];
  readonly frameRate: Rational | undefined;
  /** Of the first frame presented. */
  readonly timecode: Timecode | undefined;
  readonly seconds: number | undefined;
}

/** The first stage of a pipeline: an open input. */
export interface Demuxer {
  /** What a multiplex lists, for choosing. */
  readonly programs?: { number: number; streams: StreamInfo[] }[];
  /** Whether `Selection.streams` means anything to it. */
  readonly hasStreamIds: boolean;
  /** Starts the chosen tracks, and reads until the format of each is known. Call it once. */
  read(request: ReadRequest): Promise<Program>;
  /** Describes every track, in place of `read`. */
  listTracks?(): Promise<TrackListing>;
}

/** Whether an input holds the next bytes of the file or stream before it. */
export type ContinuationTest = (next: Source) => Promise<boolean>;

/** One row of the table of formats. */
export interface InputFormat {
  readonly name: string;
  /** Whether the input is of this format. It throws where it knows the input, and must refuse it. */
  sniff(head: Head, reporter: Reporter): boolean;
  /** Whether these bytes are a header that only the start of a file has. A stream that can be cut anywhere has none. */
  beginsFile?(head: Head): boolean;
  /** For a join. `soFar` grows by each input that passes the test. Without this, any input of the format passes. */
  follow?(soFar: Source, job: Job): ContinuationTest;
  open(input: DemuxerInput, job: Job): Promise<Demuxer>;
  /** Opens a multiplex to be described, and not read. */
  survey?(input: DemuxerInput, job: Job): Promise<Survey>;
  /** Gives a multiplex as one stream of its own bytes. The stream's `endPosition` is its running time. */
  openWhole?(input: DemuxerInput, request: ReadRequest, job: Job): Promise<Program>;
}
