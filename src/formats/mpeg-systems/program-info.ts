import type { TrackType } from '../../media/packet.js';
import type { ProgramMapEntry } from '../../media/track.js';

/** One stream of a multiplex. */
export interface ElementaryStreamInfo {
  /** The PID in a transport stream. In a program stream, the stream_id, or the substream of private stream 1. */
  id: number;
  /** `sections` are tables, which have no place on a timeline and are not carried. */
  type: TrackType | 'sections';
  codec: string;
  /** The ISO 639-2 code, as the program map gives it. */
  language?: string;
  /** The audience that the stream is for, such as `visual impaired commentary`. */
  service?: string;
  scrambled?: boolean;
  /** Its entry in the program map, which is kept only where a multiplexer could not make it again. */
  entry?: ProgramMapEntry;
  /** The program map does not name the codec, and the payloads did. */
  isNamedByPayload?: boolean;
}

export interface ProgramInfo {
  number: number;
  streams: ElementaryStreamInfo[];
  /**
   * The PCR_PID, where the program has a map.
   * @internal
   */
  clockPid?: number;
}
