import { formatRatio, isValidRate, ratioValue, sameRatio } from '../../../core/rational.js';
import { MAX_FRAME_RATE } from '../../../media/positioned-packet.js';
import type { MetadataCopy } from '../demux/header.js';
import { kindOfTrack, patternName } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { componentsOf, essenceTracksOf, typeOfTrack } from '../metadata/tracks.js';
import { describeValue, isEqual } from './descriptor-check.js';
import type { Findings } from './findings.js';

// The tracks of the material and file packages, held against each other (ST 377-1 9.4, ST 381-2 6.1).

/** A material track's clip, and the file package's track that it plays. */
export interface PlayedClip {
  materialTrack: MetadataSet;
  clip: MetadataSet;
  filePackage: MetadataSet;
  fileTrack: MetadataSet;
}

/** Times at different edit rates are compared in seconds. */
const ROUNDING_SECONDS = 1e-6;

/** The clips whose file packages are in this file. */
export function playedClipsOf(materialPackage: MetadataSet, packagesByUid: PackagesByUid): PlayedClip[] {
  return essenceTracksOf(materialPackage).flatMap((materialTrack) =>
    sourceClipsOf(materialTrack).flatMap((clip) => {
      const filePackage = packagesByUid.get(clip.SourcePackageID);
      const fileTrack = filePackage?.Tracks?.find(({ TrackID }) => TrackID === clip.SourceTrackID);
      return filePackage && fileTrack ? { materialTrack, clip, filePackage, fileTrack } : [];
    }),
  );
}

export type PackagesByUid = ReadonlyMap<string | undefined, MetadataSet>;

export function sourceClipsOf(track: MetadataSet): MetadataSet[] {
  return componentsOf(track).filter(({ kind }) => kind === 'SourceClip');
}

export function isFilePackage({ Descriptor }: MetadataSet): boolean {
  return Descriptor?.EssenceContainer !== undefined;
}

/** A duration of -1 stands for "unknown". */
export function knownDuration(set: MetadataSet | undefined): number | undefined {
  const duration = set?.Duration;
  return duration !== undefined && duration >= 0 ? duration : undefined;
}

export function checkTimeline(copy: MetadataCopy, packagesByUid: PackagesByUid, findings: Findings): void {
  const { isClosed, isComplete } = copy.partition.pack;
  const isFinal = isClosed && isComplete;
  const isOp1a = patternName(copy.preface!.OperationalPattern ?? '') === 'OP1a';
  for (const packageSet of packagesByUid.values()) {
    const isMaterial = packageSet.kind === 'MaterialPackage';
    checkTrackIds(packageSet, findings);
    for (const track of packageSet.Tracks ?? []) checkTrack(track, findings);
    if (!isMaterial && !isFilePackage(packageSet)) continue;
    checkOrigins(packageSet, findings);
    if (isFinal) checkDurationsKnown(packageSet, findings);
    if (!isMaterial) continue;
    for (const played of playedClipsOf(packageSet, packagesByUid)) {
      if (!checkClipSource(played, findings) || !isFinal) continue;
      checkClipRange(played, isOp1a, findings);
    }
  }
}

function checkTrackIds({ Tracks = [] }: MetadataSet, findings: Findings): void {
  const seen = new Set<number>();
  for (const { TrackID, offset } of Tracks) {
    if (TrackID === undefined) continue;
    const where = { offset: offset!, subject: 'id' };
    if (seen.has(TrackID)) findings.add('package-link', `two tracks of one package have TrackID ${TrackID}`, where);
    seen.add(TrackID);
  }
}

/** The rules for a track of any package. */
function checkTrack(track: MetadataSet, findings: Findings): void {
  const { EditRate, Sequence } = track;
  const type = typeOfTrack(track);
  if (EditRate && !isValidRate(EditRate)) {
    const where = { offset: track.offset!, isHarmless: type === undefined };
    findings.add('edit-rate', `a track's EditRate is ${describeValue(EditRate)}`, where);
  }
  if (Sequence?.StructuralComponents) checkSequenceDuration(Sequence, findings);

  for (const component of componentsOf(track)) {
    const where = { offset: component.offset! };
    const componentType = kindOfTrack(component.DataDefinition);
    if (component.DataDefinition === undefined) continue;
    if (componentType === type && type !== undefined && !isEqual(component.DataDefinition, Sequence!.DataDefinition)) {
      const text = `a ${type} track and its ${component.kind} have different data definitions`;
      findings.add('data-definition', text, { ...where, isHarmless: true });
    } else if (componentType !== type) {
      const text = `a track is defined as ${type ?? 'no essence'}, and its ${component.kind} as ${componentType ?? 'no essence'}`;
      findings.add('data-definition', text, where);
    }
  }
}

function checkSequenceDuration(sequence: MetadataSet, findings: Findings): void {
  const stated = knownDuration(sequence);
  const components = sequence.StructuralComponents ?? [];
  if (stated === undefined || components.length === 0) return;
  let total = 0;
  for (const component of components) {
    const duration = knownDuration(component);
    // Only these are known to follow each other with no overlap or gap.
    const isSequential = ['SourceClip', 'TimecodeComponent', 'Filler'].includes(component.kind);
    if (duration === undefined || !isSequential) return;
    total += duration;
  }
  if (total === stated) return;
  const text = `a sequence lasts ${stated}, and its components ${total}`;
  findings.add('sequence-duration', text, { offset: sequence.offset! });
}

/** ST 381-1 4.3 lets each track of a file package have its own origin. A material package starts at its zero. */
function checkOrigins(packageSet: MetadataSet, findings: Findings): void {
  const isMaterial = packageSet.kind === 'MaterialPackage';
  const origins = originsOf(packageSet);
  const differ = hasSeveralOrigins(packageSet);
  const where = { offset: packageSet.offset!, subject: packageSet.kind };
  if (origins.some((origin) => origin < 0)) {
    findings.add('origin', `a track of the ${packageSet.kind} has a negative Origin`, where);
  } else if (isMaterial && origins.some((origin) => origin > 0)) {
    const text = "a material track's Origin is not 0, which some readers refuse and others ignore";
    findings.add('origin', text, { ...where, isHarmless: !differ });
  } else if (differ && findings.claims.isConstrained) {
    const text = "the file package's tracks have different origins, which some readers refuse";
    findings.add('origin', text, { ...where, isHarmless: true });
  }
}

/** In seconds. */
function originsOf(packageSet: MetadataSet): number[] {
  const tracks = essenceTracksOf(packageSet).filter(({ EditRate }) => isValidRate(EditRate));
  return tracks.map((track) => secondsOf(track.Origin ?? 0, track));
}

function hasSeveralOrigins(packageSet: MetadataSet): boolean {
  const origins = originsOf(packageSet);
  return origins.some((origin) => Math.abs(origin - origins[0]) > ROUNDING_SECONDS);
}

/** Durations are best effort properties, which a complete partition must know. */
function checkDurationsKnown({ Tracks = [], kind }: MetadataSet, findings: Findings): void {
  for (const track of Tracks) {
    const type = typeOfTrack(track);
    if (track.kind !== 'TimelineTrack' || type === undefined) continue;
    const unknown = [track.Sequence!, ...componentsOf(track)].find((set) => knownDuration(set) === undefined);
    if (!unknown) continue;
    const text = `the metadata is complete, and the Duration of a ${type} track of the ${kind} is ${describeValue(unknown.Duration)}`;
    findings.add('material-duration', text, {
      offset: unknown.offset!,
      subject: 'unknown',
      isHarmless: type === 'timecode' || type === 'data',
    });
  }
}

/** Returns whether the two tracks are alike enough for their durations to be compared. */
function checkClipSource({ materialTrack, clip, fileTrack }: PlayedClip, findings: Findings): boolean {
  const type = typeOfTrack(materialTrack);
  const sourceType = typeOfTrack(fileTrack);
  if (type !== sourceType) {
    const text = `a material ${type} track plays a track that is defined as ${sourceType ?? 'no essence'}`;
    findings.add('data-definition', text, { offset: clip.offset!, subject: 'source' });
    return false;
  }
  const rate = materialTrack.EditRate;
  const sourceRate = fileTrack.EditRate;
  if (!isValidRate(rate) || !isValidRate(sourceRate)) return false;
  // Sound may count samples in one package and frames in the other.
  const countsSamples = type !== 'video' && Math.max(ratioValue(rate), ratioValue(sourceRate)) > MAX_FRAME_RATE;
  if (countsSamples || sameRatio(rate, sourceRate)) return true;
  const text = `a material track's EditRate is ${formatRatio(rate)}, and it plays a track at ${formatRatio(sourceRate)}`;
  // Avid keeps a clip's own rate in a project of another.
  findings.add('edit-rate', text, {
    offset: materialTrack.offset!,
    subject: 'source',
    isHarmless: findings.claims.isAtom,
  });
  return false;
}

/** A clip plays no more than its source has. In OP1a it plays all of that, but for the pre-charge. */
function checkClipRange(played: PlayedClip, isOp1a: boolean, findings: Findings): void {
  const { materialTrack, clip, filePackage, fileTrack } = played;
  const duration = knownDuration(clip);
  const sourceDuration = knownDuration(fileTrack.Sequence);
  if (duration === undefined || sourceDuration === undefined) return;
  const unitsOf = (sourceUnits: number): number => secondsOf(sourceUnits, fileTrack) / secondsOf(1, materialTrack);
  // Counts at different rates are rounded to the coarser one.
  const tolerance = Math.max(1, unitsOf(1)) - ROUNDING_SECONDS;
  const start = clip.StartPosition ?? 0;
  const available = unitsOf(sourceDuration - (fileTrack.Origin ?? 0));
  const excess = start + duration - available;
  const where = { offset: clip.offset! };
  // Older writers hide pre-charge and roll-out by playing only part of the file package.
  const { isConstrained } = findings.claims;

  if (start < 0 || (isOp1a && start > 0)) {
    const text = `a material track's clip starts at ${start}, ${start < 0 ? 'before its source' : 'and in OP1a it starts at 0'}`;
    findings.add('material-duration', text, { ...where, subject: 'start', isHarmless: start > 0 && !isConstrained });
  }
  // Avid plays a still picture for longer than its file package lasts.
  const isStill = findings.claims.isAtom && sourceDuration === 1;
  const isTooLong = excess >= tolerance && !isStill;
  const isTooShort = isOp1a && -excess >= tolerance;
  if (!isTooLong && !isTooShort) return;
  // Some writers leave the pre-charge out of the file package's duration. The essence shows whether it is all there.
  const playsWholeDuration = Math.abs(start + duration - unitsOf(sourceDuration)) < tolerance;
  const omitsPreCharge = isTooLong && playsWholeDuration && (!isConstrained || !hasSeveralOrigins(filePackage));
  const text =
    `a material track plays to edit unit ${start + duration}, and its file package's track has ` +
    `${Math.round(available)} after its Origin`;
  findings.add('material-duration', text, { ...where, isHarmless: omitsPreCharge || (isTooShort && !isConstrained) });
}

export function secondsOf(editUnits: number, { EditRate }: MetadataSet): number {
  return editUnits / ratioValue(EditRate!);
}
