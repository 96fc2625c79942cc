import { isAudioCodec } from '../../../codecs/codecs.js';
import type { MetadataCopy } from '../demux/header.js';
import type { EssenceTrack } from '../demux/packages.js';
import { clipOf, essenceTracksOf } from '../demux/track-sets.js';
import { isMpegMapping, isWholeMultiplex, WRAPPING_BYTES } from '../mappings/mapping.js';
import type { MetadataFault } from '../metadata/decoder.js';
import { byteOf, dotted, itemOf, MULTIPLE_WRAPPINGS } from '../metadata/labels.js';
import { SETS, type MetadataSet, type PropertyName } from '../metadata/model.js';
import type { Findings } from './findings.js';
import type { Rule } from './rules.js';

const FAULT_RULES: Record<MetadataFault['kind'], Rule> = {
  'malformed-set': 'metadata-malformed',
  'unlisted-tag': 'primer-tag',
  'repeated-uid': 'reference',
  'dangling-reference': 'reference',
  'shared-reference': 'reference',
};
/** Without these a reader cannot find, time or decode the essence. */
// prettier-ignore
const VITAL: PropertyName[] = [
  'ContentStorage', 'Packages', 'PackageUID', 'Tracks', 'TrackID', 'EditRate', 'Sequence', 'DataDefinition',
  'StructuralComponents', 'SourcePackageID', 'SourceTrackID', 'BodySID', 'LinkedPackageUID', 'FileDescriptors',
  'StoredWidth', 'StoredHeight', 'AudioSamplingRate', 'ChannelCount', 'RoundedTimecodeBase', 'StartTimecode',
];
const EXPERIMENTAL_CONTAINER = '0d01030101';

/** A file that says so is judged by ST 379-2 and ST 381-2, and any other by the older rules. */
export function claimsConstraints({ sets }: MetadataCopy): boolean {
  return sets.some(({ kind }) => kind === 'ContainerConstraintsSubDescriptor');
}

/** The rules that every copy of the header metadata must keep. */
export function checkCopy({ sets, faults, partition, preface }: MetadataCopy, findings: Findings): void {
  for (const { kind, set, detail } of faults) {
    // A reader does not follow what is in sets that it does not know, nor miss a comment.
    const isHarmless =
      set.kind === 'Other' ||
      set.kind === 'TaggedValue' ||
      kind === 'shared-reference' ||
      /^(UserComments|Identifications|Locators)/.test(detail);
    findings.add(FAULT_RULES[kind], `${set.kind === 'Other' ? 'a set' : set.kind}: ${detail}`, {
      offset: set.offset!,
      subject: kind,
      isHarmless,
    });
  }
  for (const set of partition.pack.isComplete ? sets : []) {
    for (const name of set.kind === 'Other' ? [] : (SETS[set.kind].slice(1) as PropertyName[])) {
      if (set[name] !== undefined) continue;
      const rule = VITAL.includes(name) ? 'required-property' : 'usual-property';
      findings.add(rule, `${set.kind} has no ${name}`, { offset: set.offset!, subject: `${set.kind} ${name}` });
    }
  }
  const items = (labels: (string | undefined)[]): string => [...new Set(labels.map(itemOf))].sort().join();
  const { containers, pattern } = partition.pack;
  if (
    preface &&
    items([pattern, ...containers]) !== items([preface.OperationalPattern, ...(preface.EssenceContainers ?? [])])
  ) {
    findings.add('partition-labels', 'the pack and the preface name different patterns or essence containers', {
      offset: partition.offset,
    });
  }
}

/** The rules for the copy that readers go by. */
export function checkFinalCopy(copy: MetadataCopy, tracks: EssenceTrack[], findings: Findings): void {
  const { sets, partition } = copy;
  const preface = copy.preface!;
  if (!partition.pack.isClosed)
    findings.add('metadata-open', 'no partition has closed header metadata, so its values may not be final', {
      offset: partition.offset,
    });
  checkLinks(preface.ContentStorage!, findings);
  for (const { kind, Duration: stated = -1, StructuralComponents: parts = [], offset } of sets) {
    const sum = parts.reduce(
      (total, { Duration = -1, kind }) =>
        total + (Duration < 0 || kind === 'Other' || kind === 'DMSegment' ? NaN : Duration),
      0,
    );
    if (kind === 'Sequence' && stated >= 0 && parts.length > 0 && sum >= 0 && sum !== stated) {
      findings.add('sequence-duration', `a sequence lasts ${stated}, and its components ${sum}`, { offset: offset! });
    }
  }
  const tops = new Set(preface.ContentStorage!.Packages!.flatMap(({ Descriptor }) => Descriptor?.SubDescriptors ?? []));
  for (const set of sets.filter(({ kind }) => kind === 'ContainerConstraintsSubDescriptor')) {
    if (!tops.has(set))
      findings.add(
        'constraints-placement',
        'the ContainerConstraintsSubDescriptor is not on a top-most file descriptor',
        { offset: set.offset! },
      );
  }
  for (const track of tracks) checkLabels(track, preface, findings);
}

function checkLinks({ Packages = [], EssenceContainerData = [], offset }: MetadataSet, findings: Findings): void {
  const byUid = new Map(Packages.map((set) => [set.PackageUID, set]));
  const materials = Packages.filter(({ kind }) => kind === 'MaterialPackage');
  if (materials.length === 0) findings.add('package-link', 'there is no material package', { offset: offset! });
  for (const data of EssenceContainerData.filter(({ LinkedPackageUID }) => !byUid.has(LinkedPackageUID))) {
    findings.add('package-link', `essence container ${data.BodySID} is linked to a package that is missing`, {
      offset: data.offset!,
      subject: 'container',
    });
  }
  const trackIds = new Map(Packages.map((set) => [set, new Set(set.Tracks?.map(({ TrackID }) => TrackID))]));
  const clips = materials.flatMap((material) => essenceTracksOf(material).flatMap((track) => clipOf(track) ?? []));
  for (const { SourcePackageID, SourceTrackID, offset } of clips) {
    const source = byUid.get(SourcePackageID);
    // An OP-Atom file's siblings have the other packages.
    const isLost = source
      ? !trackIds.get(source)!.has(SourceTrackID)
      : !clips.some((clip) => byUid.has(clip.SourcePackageID));
    if (isLost)
      findings.add(
        'package-link',
        `a material track plays ${source ? `track ${SourceTrackID}, which its file package lacks` : 'a package that is missing'}`,
        { offset: offset!, subject: 'clip' },
      );
  }
  for (const source of Packages.filter(({ Descriptor }) => Descriptor?.EssenceContainer)) {
    const starts = essenceTracksOf(source).map(
      ({ Origin = 0, EditRate }) => (Origin * (EditRate?.denominator ?? 1)) / (EditRate?.numerator ?? 1),
    );
    if (starts.some((start) => start < 0 || Math.abs(start - starts[0]) > 1e-6)) {
      findings.add(
        'origin',
        "the file package's tracks have different or negative origins, which some readers refuse",
        { offset: source.offset! },
      );
    }
  }
}

function checkLabels(track: EssenceTrack, preface: MetadataSet, findings: Findings): void {
  const { descriptor, number, mapping, type, codec } = track;
  if (!descriptor)
    return findings.add('track-descriptor', 'no descriptor describes the track', {
      offset: preface.offset!,
      track: number,
      isHarmless: type === 'data',
    });
  const where = { offset: descriptor.offset!, track: number };
  const label = descriptor.EssenceContainer ?? MULTIPLE_WRAPPINGS;
  if (itemOf(label).startsWith(EXPERIMENTAL_CONTAINER))
    findings.add('container-label', `${dotted(label)} is an experimental label`, where);
  else if (!preface.EssenceContainers?.some((listed) => itemOf(listed) === itemOf(label)))
    findings.add('container-label', `the preface does not list the track's container, ${dotted(label)}`, where);
  if (!isMpegMapping(mapping)) return;
  const streamId = 0x80 | byteOf(label, 15);
  const wrapping = byteOf(label, 16);
  const isWhole = isWholeMultiplex(mapping);
  const isRightId =
    isWhole ||
    type === 'data' ||
    (type === 'video' ? streamId >> 4 === 0xe || streamId === 0xfd : streamId >> 4 !== 0xe);
  const isRightWrapping = isWhole
    ? wrapping === WRAPPING_BYTES.clip
    : (Object.values(WRAPPING_BYTES) as number[]).includes(wrapping);
  if (!isRightId || !isRightWrapping)
    findings.add(
      'mpeg-label',
      `byte ${isRightId ? 16 : 15} of ${dotted(label)} does not fit this ${type} track`,
      where,
    );
  const coding = descriptor.PictureEssenceCoding ?? descriptor.SoundEssenceCoding ?? '';
  if (type !== 'data' && !isWhole && !/[^0]/.test(coding))
    findings.add('coding-label', 'the descriptor has no essence coding label', where);
  if (isAudioCodec(codec) && !codec.endsWith('ac3') && descriptor.kind !== 'MPEGAudioDescriptor') {
    findings.add('audio-descriptor-kind', `MPEG sound has a ${descriptor.kind}, not an MPEGAudioDescriptor`, where);
  }
}
