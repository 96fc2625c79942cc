import { ratioValue } from '../../../core/rational.js';
import type { TrackType } from '../../../media/packet.js';
import { kindOfTrack } from './labels.js';
import type { MetadataSet } from './model.js';

/** A reference to a package of zeros ends the chain of sources (ST 377-1 B.10). */
export const NO_SOURCE = { SourcePackageID: /* @__PURE__ */ '00'.repeat(32), SourceTrackID: 0 };
export const UNKNOWN_DURATION = -1;

export function typeOfTrack({ Sequence }: MetadataSet): TrackType | 'timecode' | undefined {
  return kindOfTrack(Sequence?.DataDefinition);
}

/** A package's picture, sound and data tracks. */
export function essenceTracksOf(packageSet: MetadataSet | undefined): MetadataSet[] {
  return (packageSet?.Tracks ?? []).filter((track) => {
    const type = typeOfTrack(track);
    return track.kind === 'TimelineTrack' && type !== undefined && type !== 'timecode';
  });
}

export function componentsOf({ Sequence }: MetadataSet): MetadataSet[] {
  if (!Sequence) return [];
  // Avid leaves out the sequence around a single component.
  return Sequence.StructuralComponents ?? [Sequence];
}

/** The edit units of a timeline or event track in a second. Undefined where it states no usable rate. */
export function unitsPerSecond({ EditRate, EventEditRate }: MetadataSet): number | undefined {
  const rate = EditRate ?? EventEditRate;
  return rate && rate.numerator > 0 && rate.denominator > 0 ? ratioValue(rate) : undefined;
}

/** The TrackID after the highest that a package has. */
export function nextTrackIdOf({ Tracks = [] }: MetadataSet): number {
  return Tracks.reduce((highest, { TrackID = 0 }) => Math.max(highest, TrackID), 0) + 1;
}

/** The material package that a reader plays. */
export function materialPackageOf(preface: MetadataSet): MetadataSet | undefined {
  return preface.ContentStorage?.Packages?.find(({ kind }) => kind === 'MaterialPackage');
}
