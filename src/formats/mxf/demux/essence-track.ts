import { DEFAULT_RATE, isValidRate, rational, ratioValue, type Rational } from '../../../core/rational.js';
import type { TrackType } from '../../../media/packet.js';
import { ChannelLabelReader, linkedLanguage } from '../mappings/channel-layout.js';
import { identifyEssence } from '../mappings/essence.js';
import { languageOf } from '../mappings/language.js';
import { presentationOf } from '../mappings/presentation.js';
import type { MetadataSet } from '../metadata/model.js';
import { typeOfTrack } from '../metadata/tracks.js';
import type { EssenceTrack } from './packages.js';
import { clipOf, descriptorOf, locatorsOf } from './track-sets.js';

/** The sets of the header metadata that together describe one track. */
export interface TrackSets {
  filePackage: MetadataSet;
  fileTrack: MetadataSet;
  /** The material package's track that plays it, if any does. */
  materialTrack?: MetadataSet;
  /** The package's EssenceContainerData. Undefined where the essence is in another file. */
  container: MetadataSet | undefined;
}

type TrackTiming = Pick<EssenceTrack, 'editRate' | 'origin' | 'duration' | 'stored'>;

/** The tracks of one package share a reader, so that a soundfield that spans them is one object. */
const labelReaders = /* @__PURE__ */ new WeakMap<MetadataSet, ChannelLabelReader>();

export function createEssenceTrack(number: number, sets: TrackSets): EssenceTrack {
  const { filePackage, fileTrack, materialTrack, container } = sets;
  const descriptor = descriptorOf(filePackage, fileTrack);
  const type = typeOfTrack(fileTrack) as TrackType;
  const name = materialTrack?.TrackName || fileTrack.TrackName || undefined;
  const channelLayout = descriptor && labelReaderOf(filePackage).layoutOf(descriptor);
  return {
    ...identifyEssence(type, descriptor, name),
    ...timingOf(sets, descriptor),
    number,
    type,
    name,
    descriptor,
    presentation: descriptor && type === 'video' ? presentationOf(descriptor) : undefined,
    channelLayout,
    language: languageOf(name, descriptor) ?? linkedLanguage(channelLayout),
    trackNumber: fileTrack.TrackNumber ?? 0,
    bodySid: container?.BodySID ?? 0,
    indexSid: container?.IndexSID ?? 0,
    packageUid: filePackage.PackageUID,
    trackId: fileTrack.TrackID,
    locators: container ? [] : locatorsOf(filePackage),
  };
}

function labelReaderOf(filePackage: MetadataSet): ChannelLabelReader {
  const reader = labelReaders.get(filePackage) ?? new ChannelLabelReader(filePackage.Descriptor);
  labelReaders.set(filePackage, reader);
  return reader;
}

function timingOf({ fileTrack, materialTrack }: TrackSets, descriptor: MetadataSet | undefined): TrackTiming {
  const materialRate = materialTrack?.EditRate;
  const statedRate = [fileTrack.EditRate, materialRate, descriptor?.SampleRate].find(isValidRate) ?? DEFAULT_RATE;
  const editRate = rational(statedRate.numerator, statedRate.denominator);

  const materialClip = materialTrack && clipOf(materialTrack);
  const clipStart = toEditUnits(materialClip?.StartPosition, editRate, materialRate) ?? 0;
  const origin = (toEditUnits(fileTrack.Origin, editRate) ?? 0) + clipStart;

  const fileDuration = toEditUnits(fileTrack.Sequence?.Duration, editRate);
  const materialDuration = toEditUnits(materialTrack?.Sequence?.Duration, editRate, materialRate);
  return {
    editRate,
    origin,
    duration: presentedDuration(materialDuration, fileDuration, origin),
    stored: storedDuration(descriptor, editRate, fileDuration),
  };
}

function presentedDuration(
  materialDuration: number | undefined,
  fileDuration: number | undefined,
  origin: number,
): number | undefined {
  // An unfinished header may give the file package a duration of 0.
  if (!fileDuration) return materialDuration ?? fileDuration;
  // Avid plays a still picture for longer than its file package lasts.
  if (materialDuration !== undefined && materialDuration <= fileDuration) return materialDuration;
  return Math.max(0, fileDuration - origin);
}

/** ContainerDuration should count at the descriptor's rate. bmx counts edit units there, whatever that rate. */
function storedDuration(
  descriptor: MetadataSet | undefined,
  editRate: Rational,
  fileDuration: number | undefined,
): number | undefined {
  const converted = toEditUnits(descriptor?.ContainerDuration, editRate, descriptor?.SampleRate);
  if (converted === undefined) return fileDuration;
  const coversTrack = converted >= (fileDuration ?? 0);
  return coversTrack ? converted : toEditUnits(descriptor?.ContainerDuration, editRate);
}

/** Converts a count from `countRate`, if that is valid. Undefined for a count that is missing, -1 (unknown) or absurd. */
function toEditUnits(count: number | undefined, editRate: Rational, countRate?: Rational): number | undefined {
  if (count === undefined || count < 0 || count > Number.MAX_SAFE_INTEGER) return undefined;
  const factor = isValidRate(countRate) ? ratioValue(editRate) / ratioValue(countRate) : 1;
  return Math.round(count * factor);
}
