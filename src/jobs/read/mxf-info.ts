import type { Diagnostic } from '../../core/diagnostics.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import { formatTimecode } from '../../core/timecode.js';
import type { OpenFile, ResolvedTrack } from '../../formats/mxf/demux/open.js';
import { durationOf } from '../../formats/mxf/demux/packages.js';
import { fileDetailsOf, type FileDetails } from '../../formats/mxf/describe/file-details.js';
import { trackDetailsOf, type TrackDetails } from '../../formats/mxf/describe/track-details.js';
import type { Wrapping } from '../../formats/mxf/mappings/mapping.js';
import { trackInfo, withoutUndefined, type TrackInfo } from '../../formats/mxf/mappings/track-info.js';
import { patternName } from '../../formats/mxf/metadata/labels.js';
import type { KernelName } from '../../kernel/kernel.js';
import { recognizeProfiles, type ProfileName } from '../../profiles/profiles.js';

/** What a track of an MXF file holds, and how it is stored. */
export interface MxfTrackInfo extends TrackInfo, TrackDetails {
  wrapping: Wrapping;
  editRate: Rational;
  /** How many edit units it shows, where that is known. */
  duration?: number;
  /** How many are stored, and not shown, before the first and after the last. */
  preCharge: number;
  rollOut: number;
  /** Where its essence is, if in another file. */
  locator?: string;
  /** What it plays, where the material package is an edit list. */
  clips?: ClipInfo[];
}

/** One clip of an edit list, in the track's edit units. A gap between two is a filler. */
export interface ClipInfo {
  start: number;
  duration: number;
  /** Where it starts in its file package. */
  sourceStart: number;
}

/** What an MXF file says of itself. A forward-only or growing file tells some of it only once it has been read. */
export interface MxfInfo extends FileDetails {
  format: 'mxf';
  /** Such as `OP1a` or `OP-Atom`. */
  pattern: string;
  /** The delivery profile that its metadata and layout show, as the `profile` option names it. */
  profile?: ProfileName;
  name?: string;
  /** The program that last wrote it. */
  writer?: { company: string; product: string; version: string };
  /** Whether it ends in a whole footer. */
  isComplete?: boolean;
  /** The byte at which what is whole of it ends, if it is not complete. */
  truncatedAt?: number;
  /** Frame numbers count at this rate: the first picture track's, or else the first track's. */
  editRate: Rational;
  /** How many frames it shows. */
  duration?: number;
  /** Of the first frame shown. */
  timecode: string;
  /** The same, in seconds since midnight at the true frame rate. */
  timecodeSeconds: number;
  tracks: MxfTrackInfo[];
  kernel: KernelName;
  diagnostics: Diagnostic[];
}

export function describeFile(file: OpenFile, kernel: KernelName, details = fileDetailsOf(file.main)): MxfInfo {
  const { composition, layout, context, isComplete, truncatedAt } = file.main;
  const { name, editRate, timecode, timecodeRate, tracks } = composition;
  const { preface, partition } = layout.metadata;
  const last = preface!.Identifications?.at(-1);
  return {
    format: 'mxf',
    pattern: patternName(preface!.OperationalPattern ?? partition.pack.pattern),
    profile: recognizeProfiles(file.main.outline).at(0),
    name,
    writer: last && {
      company: last.CompanyName ?? '',
      product: last.ProductName ?? '',
      version: last.VersionString ?? '',
    },
    isComplete,
    truncatedAt,
    editRate,
    duration: durationOf(composition),
    timecode: formatTimecode(timecode),
    timecodeSeconds: timecode.count / ratioValue(timecodeRate),
    tracks: file.resolved.map((resolved, index) => describeTrack(resolved, tracks.at(index)?.locators[0])),
    ...details,
    kernel,
    diagnostics: context.reporter.diagnostics,
  };
}

export function describeTrack({ track }: ResolvedTrack, locator?: string): MxfTrackInfo {
  const { number, descriptor, wrapping, editRate, duration, origin, stored, pcm } = track;
  const rollOut = duration === undefined ? 0 : Math.max(0, (stored ?? 0) - origin - duration);
  const info = trackInfo(number, track, descriptor);
  const clips = track.clips?.map(({ start, duration, sourceStart }) => ({ start, duration, sourceStart }));
  return withoutUndefined({
    ...info,
    ...pcm,
    ...trackDetailsOf(track, descriptor),
    wrapping,
    editRate,
    duration,
    preCharge: origin,
    rollOut,
    locator,
    clips,
  });
}
