import type { Diagnostic } from '../../core/diagnostics.js';
import type { Rational } from '../../core/rational.js';
import type { TrackDetails } from '../../formats/mxf/describe/track-details.js';
import type { TrackInfo } from '../../formats/mxf/mappings/track-info.js';
import type { KernelName } from '../../kernel/kernel.js';
import type { StreamInfo } from '../../media/demuxer.js';

/** A programme of a multiplex. Its names come from a transport stream's service description table. */
export interface ProgramSummary {
  number: number;
  name?: string;
  provider?: string;
  /** From its first timestamp to the end of its last frame, where the input's end can be read. */
  seconds?: number;
  streams: StreamInfo[];
}

/** What a stream that `wrap` takes holds, as far as its start tells. */
export interface StreamsInfo {
  format: 'ts' | 'ps' | 'pes' | 'es' | 'wav' | 'w64' | 'aiff' | 'mp4' | 'mov';
  /** For a multiplex, the streams of all its programmes, and with each picture its own frame rate. */
  tracks: (TrackInfo & TrackDetails & Partial<Pick<StreamInfo, 'id'>> & { editRate?: Rational })[];
  programs?: ProgramSummary[];
  /** The frame rate of the video, where it is known, and in a multiplex all pictures share it. */
  editRate?: Rational;
  /** The timecode of the first frame, where an MP4 or QuickTime file has one. */
  timecode?: string;
  /** How long an MP4 or QuickTime file, or a multiplex's longest programme, lasts. */
  seconds?: number;
  /** Its size in bits over that time. */
  bitRate?: number;
  /** A BWF's start, in samples since midnight. Its `timecode` counts at `editRate`, or else at 25. */
  timeReference?: number;
  kernel: KernelName;
  diagnostics: Diagnostic[];
}

/** What a demuxer tells of its input. */
export type StreamContents = Omit<StreamsInfo, 'format' | 'kernel' | 'diagnostics'>;

export type ProbedTrack = StreamsInfo['tracks'][number];

/** The mean rate in bits a second, where both the size and the length are known. */
export function bitRateOf(size: number | undefined, seconds: number | undefined): number | undefined {
  if (size === undefined || !seconds) return undefined;
  return Math.round((8 * size) / seconds);
}
