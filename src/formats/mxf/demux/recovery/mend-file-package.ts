import { counted } from '../../../../core/diagnostics.js';
import { MxfError } from '../../../../core/errors.js';
import { isUsableRate, type Rational } from '../../../../core/rational.js';
import { isPcmDepth } from '../../../../media/pcm-format.js';
import { MULTIPLE_WRAPPINGS } from '../../metadata/labels.js';
import type { MetadataSet } from '../../metadata/model.js';
import { essenceTracksOf, materialPackageOf, nextTrackIdOf, typeOfTrack } from '../../metadata/tracks.js';
import type { FileLayout } from '../file-layout.js';
import { cutsOffEssence } from '../header.js';
import { KeySearch } from '../key-search.js';
import { isEssence } from '../klv-reader.js';
import type { ReadContext } from '../read-context.js';
import { clipOf, descriptorOf } from '../track-sets.js';
import type { SoundHints } from './describe-essence.js';
import { rebuildMetadata } from './rebuild-metadata.js';
import { sampleEssence } from './sample-essence.js';

/**
 * Where a broken reference has cut a file package, one of its tracks or a descriptor off from the header metadata,
 * describes that essence anew from its elements. All else in the metadata stays. The file must have random access.
 */
export async function mendFilePackage(
  context: ReadContext,
  { metadata, body }: FileLayout,
  hints: SoundHints,
): Promise<void> {
  if (!metadata.faults.some(cutsOffEssence)) return;
  const storage = metadata.preface!.ContentStorage!;
  const uid = storage.EssenceContainerData?.at(0)?.LinkedPackageUID;
  // Elements alone do not say which of several packages they belong to.
  if (uid === undefined || storage.EssenceContainerData!.length > 1) return;
  const packages = storage.Packages!;
  const stated = packages.find(({ PackageUID }) => PackageUID === uid);
  const filePackage: MetadataSet = stated ?? { kind: 'SourcePackage', PackageUID: uid };
  const materialTracks = essenceTracksOf(materialPackageOf(metadata.preface!));
  const statedRates = [...essenceTracksOf(stated), ...materialTracks].map(({ EditRate }) => EditRate);
  const rate = statedRates.find((each) => each && isUsableRate(each));

  const rebuilt = await describeEssence(context, body.offset, withHintsOf(stated, hints), rate);
  if (!rebuilt && descriptorsOf(stated).length === 0) {
    const reason =
      'the description of its essence is missing from the header metadata, and the essence does not show it all';
    const remedy = '`repair()` can be told the rest';
    throw context.reporter.error('damaged-input', reason, remedy, stated?.offset ?? storage.offset);
  }
  const mendedCount = rebuilt ? addLostTracks(filePackage, rebuilt, materialTracks) : 0;
  if (mendedCount === 0) return;
  if (!stated) packages.push(filePackage);
  const text = `the metadata of ${counted(mendedCount, 'track')} is missing, and is made anew from the essence`;
  context.reporter.warn('header-rebuilt', text, stated?.offset);
}

/** Gives a file package the tracks and descriptors that only `rebuilt` has. Returns how many tracks lacked either. */
function addLostTracks(filePackage: MetadataSet, rebuilt: MetadataSet, materialTracks: MetadataSet[]): number {
  let mendedCount = 0;
  for (const track of essenceTracksOf(rebuilt)) {
    const own = essenceTracksOf(filePackage).find(({ TrackNumber }) => TrackNumber === track.TrackNumber);
    if (own && descriptorOf(filePackage, own)) continue;
    const TrackID = own?.TrackID ?? idOfLostTrack(track, filePackage, materialTracks);
    if (!own) {
      const others = (filePackage.Tracks ?? []).filter((other) => other.TrackID !== TrackID);
      filePackage.Tracks = [...others, { ...track, TrackID, Origin: essenceTracksOf(filePackage).at(0)?.Origin }];
    }
    if (!descriptorOf(filePackage, { ...track, TrackID })) {
      addDescriptor(filePackage, { ...descriptorOf(rebuilt, track)!, LinkedTrackID: TrackID });
    }
    mendedCount++;
  }
  return mendedCount;
}

/** The file package of a header that is made from the essence. Only a repair can be told what the essence does not show. */
async function describeEssence(
  context: ReadContext,
  bodyOffset: number,
  hints: SoundHints,
  rate: Rational | undefined,
): Promise<MetadataSet | undefined> {
  const search = new KeySearch(context);
  let first = await search.next(bodyOffset);
  while (first && !isEssence(first)) first = await search.next(first.end);
  if (!first) return undefined;
  try {
    const sample = await sampleEssence(context, search, first);
    return rebuildMetadata(sample, hints, rate, context.reporter).preface!.ContentStorage!.Packages![0];
  } catch (error) {
    const needsHint = error instanceof MxfError && ['choice-needed', 'rate-unknown'].includes(error.code);
    if (!needsHint || context.isRecovering) throw error;
    const text = 'some of its essence has lost its description; `repair()` can be told its format';
    context.reporter.about('file package').warn('metadata-damaged', text);
    return undefined;
  }
}

/** The sound tracks of a file nearly always share their sample rate and size. */
function withHintsOf(filePackage: MetadataSet | undefined, hints: SoundHints): SoundHints {
  const sound = descriptorsOf(filePackage).find(({ QuantizationBits = 0 }) => isPcmDepth(QuantizationBits));
  const rate = sound?.AudioSamplingRate;
  const sampleRate = rate?.denominator === 1 && rate.numerator > 0 ? rate.numerator : undefined;
  return { ...hints, sampleRate: hints.sampleRate ?? sampleRate, bitDepth: hints.bitDepth ?? sound?.QuantizationBits };
}

function descriptorsOf(filePackage: MetadataSet | undefined): MetadataSet[] {
  const top = filePackage?.Descriptor;
  if (!top) return [];
  return top.kind === 'MultipleDescriptor' ? (top.FileDescriptors ?? []) : [top];
}

/** The first track of its type that the material package plays and the file package lacks, or else an unused ID. */
function idOfLostTrack(track: MetadataSet, filePackage: MetadataSet, materialTracks: MetadataSet[]): number {
  const present = new Set(essenceTracksOf(filePackage).map(({ TrackID }) => TrackID));
  const clips = materialTracks
    .filter((other) => typeOfTrack(other) === typeOfTrack(track))
    .flatMap((other) => clipOf(other) ?? []);
  const played = clips.find(
    (clip) => clip.SourcePackageID === filePackage.PackageUID && !present.has(clip.SourceTrackID),
  );
  return played?.SourceTrackID ?? nextTrackIdOf(filePackage);
}

function addDescriptor(filePackage: MetadataSet, descriptor: MetadataSet): void {
  const FileDescriptors = [...descriptorsOf(filePackage), descriptor];
  const top = filePackage.Descriptor;
  if (top?.kind === 'MultipleDescriptor') top.FileDescriptors = FileDescriptors;
  else filePackage.Descriptor = { kind: 'MultipleDescriptor', EssenceContainer: MULTIPLE_WRAPPINGS, FileDescriptors };
}
