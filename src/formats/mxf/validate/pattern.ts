import { clipOf, locatorsOf } from '../demux/track-sets.js';
import { decodePattern, dotted, isSpecializedPattern, patternName } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { essenceTracksOf } from '../metadata/tracks.js';
import type { Findings } from './findings.js';
import { playedClipsOf, sourceClipsOf, type PackagesByUid } from './timeline.js';

// The operational pattern, held against the packages (ST 377-1 section 8, ST 378, ST 390).

// The item complexities that the packages can show. An edit list is not told from a play list.
const SINGLE_ITEM = 1;
const PLAY_LIST = 2;

// The package complexities.
const SINGLE_PACKAGE = 1;
const GANGED_PACKAGES = 2;
const ALTERNATE_PACKAGES = 3;

type Report = (subject: string, text: string, isHarmless?: boolean) => void;

/** What the packages are, in the terms that the patterns are defined in. */
interface Structure {
  itemComplexity: number;
  packageComplexity: number;
  /** The most essence tracks that one container in this file has. */
  tracksInContainer: number;
  containerCount: number;
  hasExternalEssence: boolean;
}

export function checkPattern(preface: MetadataSet, packagesByUid: PackagesByUid, findings: Findings): void {
  const label = preface.OperationalPattern;
  if (label === undefined) return;
  const name = patternName(label);
  const structure = structureOf(preface, packagesByUid);
  const report: Report = (subject, text, isHarmless = false) =>
    findings.add('operational-pattern', text, { offset: preface.offset!, subject, isHarmless });

  if (name === 'unknown') {
    report('label', `${dotted(label)} is no operational pattern that is known`, isSpecializedPattern(label));
  } else if (name === 'OP-Atom') {
    checkAtom(structure, report);
  } else {
    checkComplexity(label, structure, report);
    checkQualifiers(label, structure, report);
  }
}

function checkAtom({ tracksInContainer, containerCount }: Structure, report: Report): void {
  if (tracksInContainer <= 1 && containerCount <= 1) return;
  const held = tracksInContainer > 1 ? `${tracksInContainer} essence tracks` : `${containerCount} containers`;
  report('label', `the pattern is OP-Atom, which holds one essence track, and the file has ${held}`);
}

function checkComplexity(label: string, { itemComplexity, packageComplexity }: Structure, report: Report): void {
  const name = patternName(label);
  const stated = decodePattern(label);
  const hasSimplerItems = stated.itemComplexity > SINGLE_ITEM && itemComplexity === SINGLE_ITEM;
  if (stated.itemComplexity < itemComplexity) {
    report('label', `the pattern is ${name}, and a material track has several clips`);
  } else if (stated.packageComplexity < packageComplexity) {
    const isGanged = packageComplexity === GANGED_PACKAGES;
    const excess = isGanged ? 'several file packages play together' : 'it has several material packages';
    report('label', `the pattern is ${name}, and ${excess}`);
  } else if (stated.packageComplexity > packageComplexity || hasSimplerItems) {
    const text = `the pattern is ${name}, and the file is simpler, so readers that could play it may refuse it`;
    report('label', text, true);
  }
}

function checkQualifiers(label: string, structure: Structure, report: Report): void {
  const stated = decodePattern(label);
  const { tracksInContainer } = structure;
  if (stated.hasExternalEssence !== structure.hasExternalEssence) {
    const text = stated.hasExternalEssence
      ? 'the pattern says that essence is in other files, and none is'
      : 'the pattern says that all the essence is in this file, and some is not';
    report('external', text, stated.hasExternalEssence);
  }
  if (!stated.isMultiTrack && tracksInContainer > 1) {
    report('tracks', `the pattern says that a container has one track, and one has ${tracksInContainer}`, true);
  }
  if (!stated.hasMarker) report('marker', `byte 15 of ${dotted(label)} lacks its marker bit`, true);
}

function structureOf(preface: MetadataSet, packagesByUid: PackagesByUid): Structure {
  const containers = (preface.ContentStorage?.EssenceContainerData ?? []).filter(({ BodySID }) => BodySID);
  const internalUids = new Set(containers.map(({ LinkedPackageUID }) => LinkedPackageUID));
  const trackCounts = [...internalUids].map((uid) => essenceTracksOf(packagesByUid.get(uid)).length);
  const materialPackages = [...packagesByUid.values()].filter(({ kind }) => kind === 'MaterialPackage');
  const materialTracks = materialPackages.flatMap((set) => essenceTracksOf(set));

  const hasSeveralClips = (track: MetadataSet): boolean =>
    sourceClipsOf(track).filter(({ Duration }) => Duration !== 0).length > 1;
  const firstUids = materialTracks.map((track) => clipOf(track)?.SourcePackageID);
  const firstPackages = new Set(firstUids.flatMap((uid) => packagesByUid.get(uid) ?? []));
  let packageComplexity = firstPackages.size > 1 ? GANGED_PACKAGES : SINGLE_PACKAGE;
  if (materialPackages.length > 1) packageComplexity = ALTERNATE_PACKAGES;

  const isExternal = (set: MetadataSet): boolean => !internalUids.has(set.PackageUID) && locatorsOf(set).length > 0;
  const played = materialPackages.flatMap((set) => playedClipsOf(set, packagesByUid));
  return {
    itemComplexity: materialTracks.some(hasSeveralClips) ? PLAY_LIST : SINGLE_ITEM,
    packageComplexity,
    tracksInContainer: trackCounts.reduce((most, count) => Math.max(most, count), 0),
    containerCount: internalUids.size,
    hasExternalEssence: played.some(({ filePackage }) => isExternal(filePackage)),
  };
}
