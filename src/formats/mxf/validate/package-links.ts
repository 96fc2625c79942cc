import { isBlankLabel, patternName } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { essenceTracksOf } from '../metadata/tracks.js';
import type { Findings } from './findings.js';
import { isFilePackage, playedClipsOf, sourceClipsOf, type PackagesByUid, type PlayedClip } from './timeline.js';

// The references from package to package, and from a package to its container and descriptors (ST 377-1 9.4).

export function checkPackageLinks(preface: MetadataSet, packagesByUid: PackagesByUid, findings: Findings): void {
  const storage = preface.ContentStorage!;
  const { Packages: packages = [], EssenceContainerData: containers = [] } = storage;
  const materialPackages = packages.filter(({ kind }) => kind === 'MaterialPackage');
  if (materialPackages.length === 0) {
    findings.add('package-link', 'there is no material package', { offset: storage.offset! });
  }
  if (packagesByUid.size < packages.length) {
    // No reference leads to a material package, so one that shares a source package's UID confuses no reader.
    const sources = packages.filter(({ kind }) => kind !== 'MaterialPackage');
    const isHarmless = new Set(sources.map(({ PackageUID }) => PackageUID)).size === sources.length;
    const where = { offset: storage.offset!, subject: 'uid', isHarmless };
    findings.add('package-link', 'two packages have the same PackageUID', where);
  }
  for (const { LinkedPackageUID, BodySID, offset } of containers) {
    if (packagesByUid.get(LinkedPackageUID)?.kind === 'SourcePackage') continue;
    const text = `essence container ${BodySID} is linked to a file package that is missing`;
    findings.add('package-link', text, { offset: offset!, subject: 'container' });
  }

  const isOp1a = patternName(preface.OperationalPattern ?? '') === 'OP1a';
  for (const materialPackage of materialPackages) {
    checkClips(materialPackage, packagesByUid, findings);
    if (isOp1a) checkPlayedOnce(playedClipsOf(materialPackage, packagesByUid), findings);
  }
  for (const filePackage of packages.filter(isFilePackage)) checkFilePackage(filePackage, packagesByUid, findings);
}

function checkClips(materialPackage: MetadataSet, packagesByUid: PackagesByUid, findings: Findings): void {
  const clips = essenceTracksOf(materialPackage).flatMap(sourceClipsOf);
  const hasAnyPackage = clips.some(({ SourcePackageID }) => packagesByUid.has(SourcePackageID));
  // An OP-Atom file holds one of the packages that are played, and its siblings hold the others.
  const mayLackPackages = hasAnyPackage && findings.claims.isAtom;
  for (const clip of clips) {
    const source = packagesByUid.get(clip.SourcePackageID);
    const where = { offset: clip.offset!, subject: 'clip' };
    // A clip with no source at all is black or silence.
    const isGap = hasAnyPackage && isBlankLabel(clip.SourcePackageID) && clip.SourceTrackID === 0;
    if (source && !hasTrack(source, clip.SourceTrackID)) {
      const text = `a material track plays track ${clip.SourceTrackID}, which its file package lacks`;
      findings.add('package-link', text, where);
    } else if (!source && !mayLackPackages && !isGap) {
      findings.add('package-link', 'a material track plays a package that is missing', where);
    }
  }
}

function checkPlayedOnce(clips: PlayedClip[], findings: Findings): void {
  const players = new Map<MetadataSet, MetadataSet>();
  for (const { fileTrack, materialTrack, clip } of clips) {
    const player = players.get(fileTrack) ?? materialTrack;
    players.set(fileTrack, player);
    if (player === materialTrack) continue;
    const text = `two material tracks of OP1a play track ${fileTrack.TrackID} of the file package`;
    findings.add('package-link', text, { offset: clip.offset!, subject: 'twice' });
  }
}

function checkFilePackage(filePackage: MetadataSet, packagesByUid: PackagesByUid, findings: Findings): void {
  const top = filePackage.Descriptor!;
  for (const { LinkedTrackID, offset } of top.FileDescriptors ?? [top]) {
    if (!LinkedTrackID || essenceTracksOf(filePackage).some(({ TrackID }) => TrackID === LinkedTrackID)) continue;
    // A track that is left with no descriptor is an error of its own.
    const text = `a descriptor's LinkedTrackID is ${LinkedTrackID}, which no essence track of its package has`;
    findings.add('package-link', text, { offset: offset!, subject: 'descriptor', isHarmless: true });
  }

  // No reader needs an earlier source, and that may well be in another file.
  for (const { SourcePackageID, SourceTrackID, offset } of essenceTracksOf(filePackage).flatMap(sourceClipsOf)) {
    const source = packagesByUid.get(SourcePackageID);
    const lacksTrack = source ? !hasTrack(source, SourceTrackID) : isBlankLabel(SourcePackageID) && SourceTrackID !== 0;
    if (!lacksTrack) continue;
    const text = `a file package's clip comes from track ${SourceTrackID} of a source that has none such`;
    findings.add('package-link', text, { offset: offset!, subject: 'source', isHarmless: true });
  }
}

function hasTrack({ Tracks = [] }: MetadataSet, id: number | undefined): boolean {
  return Tracks.some(({ TrackID }) => TrackID === id);
}
