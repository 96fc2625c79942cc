import { clipOf, locatorsOf } from '../demux/track-sets.js';
import { decodePattern, dotted, isSpecializedPattern, patternName } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { essenceTracksOf } from '../metadata/tracks.js';
import type { Findings } from './findings.js';
import { playedClipsOf, sourceClipsOf, type PackagesByUid } from './timeline.js';

// The operational pattern, held against the packages (ST 377-1 section 8, ST 378, ST 390).

/** What the packages are, in the terms that the patterns are defined in. */
interface Structure {
  /** 1 for a single item, and 2 for a play list or an edit list. */
  itemComplexity: number;
  /** 1 for a single package, 2 for ganged packages, and 3 for alternate ones. */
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
  const report = (subject: string, text: string, isHarmless = false): void =>
    findings.add('operational-pattern', text, { offset: preface.offset!, subject, isHarmless });

  if (name === 'unknown') {
    report('label', `${dotted(label)} is no operational pattern that is known`, isSpecializedPattern(label));
    return;
  }
  const { tracksInContainer, containerCount, itemComplexity, packageComplexity } = structure;
  if (name === 'OP-Atom') {
    if (tracksInContainer > 1 || containerCount > 1) {
      const held = tracksInContainer > 1 ? `${tracksInContainer} essence tracks` : `${containerCount} containers`;
      report('label', `the pattern is OP-Atom, which holds one essence track, and the file has ${held}`);
    }
    return;
  }

  const stated = decodePattern(label);
  if (stated.itemComplexity < itemComplexity) {
    report('label', `the pattern is ${name}, and a material track has several clips`);
  } else if (stated.packageComplexity < packageComplexity) {
    const excess = packageComplexity === 2 ? 'several file packages play together' : 'it has several material packages';
    report('label', `the pattern is ${name}, and ${excess}`);
  } else if (stated.packageComplexity > packageComplexity || (stated.itemComplexity > 1 && itemComplexity === 1)) {
    report(
      'label',
      `the pattern is ${name}, and the file is simpler, so readers that could play it may refuse it`,
      true,
    );
  }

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
  let packageComplexity = firstPackages.size > 1 ? 2 : 1;
  if (materialPackages.length > 1) packageComplexity = 3;

  const isExternal = (set: MetadataSet): boolean => !internalUids.has(set.PackageUID) && locatorsOf(set).length > 0;
  const played = materialPackages.flatMap((set) => playedClipsOf(set, packagesByUid));
  return {
    itemComplexity: materialTracks.some(hasSeveralClips) ? 2 : 1,
    packageComplexity,
    tracksInContainer: trackCounts.reduce((most, count) => Math.max(most, count), 0),
    containerCount: internalUids.size,
    hasExternalEssence: played.some(({ filePackage }) => isExternal(filePackage)),
  };
}
