import { shimNameOf } from '../formats/mxf/descriptive/frameworks.js';
import { comparable } from '../formats/mxf/descriptive/request.js';
import { MAPPING_BYTES } from '../formats/mxf/mappings/mapping.js';
import { trackInfo } from '../formats/mxf/mappings/track-info.js';
import type { FileOutline, Profile } from '../formats/mxf/profile.js';
import type { OutputPlan } from '../media/muxer.js';
import { isAncillaryData } from './conversion.js';
import { activeFormatFaults, aspectFaults, formatFaults, gopFaults, trackCountFaults } from './picture-faults.js';
import type { PictureRules } from './picture-rules.js';
import { summaryOfDescriptor, summaryOfUnwrapped } from './picture-summary.js';
import { SAMPLE_RATE, storedSoundFaults } from './sound-rules.js';
import { isFrameWrappedHere, VariantRules } from './validator-rules.js';
import type { ProfileDefinition, Variant } from './variant.js';
import { pictureFaultsOf, refusalOfUnwrapped, WriterChecks } from './writer-checks.js';

// Makes a `Profile`, which the writer and the validator take, of a definition's values.

/** The profile does what its first variant does, until a shim, a picture or a file chooses another. */
export function defineProfile(definition: ProfileDefinition): Profile {
  const { variants } = definition;
  const profileOf = (variant: Variant): Profile => variantProfile(definition, variant);
  const withShim = (name: string | undefined): Variant => variantWithShim(variants, name);
  const isChosenByShim = variants[0].shim !== undefined;
  const variantOfFile = (file: FileOutline): Variant => {
    if (isChosenByShim) return withShim(shimNameOf(file.preface));
    return nearestVariant(variants, (rules) => describedPictureFaults(rules, file), file.tracks);
  };
  const variantOfPlan = (plan: OutputPlan): Variant =>
    nearestVariant(variants, (rules) => pictureFaultsOf(rules, plan), plan.tracks);
  const first = profileOf(variants[0]);
  const bitDepths = [...new Set(variants.flatMap(({ sound }) => sound.bitDepths))].sort((a, b) => a - b);
  return {
    ...first,
    audio: { ...first.audio!, bitDepths },
    recognizes: (file) => recognizes(variantOfFile(file), file),
    refusalOfUnwrapped: (picture) => {
      const faultsOf = (rules: PictureRules): string[] => formatFaults(rules, summaryOfUnwrapped(picture));
      return refusalOfUnwrapped(nearestVariant(variants, faultsOf, []), picture);
    },
    variantOfFile: (file) => profileOf(variantOfFile(file)),
    variantOfShim: isChosenByShim ? (name) => profileOf(withShim(name)) : undefined,
    variantOfPicture: isChosenByShim ? undefined : (plan) => profileOf(variantOfPlan(plan)),
  };
}

/** The variant that a ShimName chooses, or else the first. */
function variantWithShim(variants: readonly Variant[], name = ''): Variant {
  return variants.find(({ shim }) => shim !== undefined && comparable(shim) === comparable(name)) ?? variants[0];
}

/** The variant in which the picture has the fewest faults. Of several, one that has the picture's codec is preferred. */
function nearestVariant(
  variants: readonly Variant[],
  faultsOf: (rules: PictureRules) => string[],
  tracks: readonly { codec: string }[],
): Variant {
  const faultCounts = variants.map(({ picture }) => faultsOf(picture).length);
  const fewest = Math.min(...faultCounts);
  const best = variants.filter((_, index) => faultCounts[index] === fewest);
  return best.find(({ picture }) => tracks.some(({ codec }) => codec === picture.codec)) ?? best[0];
}

function variantProfile(definition: ProfileDefinition, variant: Variant): Profile {
  const { title, picture, sound, layout } = variant;
  const { bitDepths, channelCounts, pcm } = sound;
  const { hasMonoTracks } = pcm;
  const scans = picture.rasters.flatMap((raster) => raster.scans ?? 'progressive');
  return {
    fixedLayout: { title, ...layout },
    audio: {
      title: definition.title ?? title,
      sampleRate: SAMPLE_RATE,
      bitDepths,
      channelCounts,
      hasMonoTracks,
      needsSound: !sound.mayBeAbsent,
    },
    pcm,
    metadata: variant.metadata,
    constantPictures: variant.constantPictures,
    needsClosedHeader: variant.needsClosedHeader,
    pictureDefaults: variant.pictureDefaults,
    fieldOrder: scans.includes('progressive') ? undefined : scans[0],
    describePicture: (descriptor) => variant.describePicture?.(descriptor) ?? descriptor,
    // One picture more than the longest GOP shows how long the first is, and whether the second is closed.
    openingLength: picture.gop && picture.gop.maxLength + 1,
    labelFaults: (file) => labelFaults(picture, file),
    refusalOfUnwrapped: (unwrapped) => refusalOfUnwrapped(variant, unwrapped),
    checkTracks: (plan, reporter) => new WriterChecks(definition, variant, plan, reporter).checkTracks(),
    createEditUnitCheck: (plan, reporter, file) =>
      new WriterChecks(definition, variant, plan, reporter).createEditUnitCheck(file),
    createRules: (findings, file) => new VariantRules(definition.ruleFamily, variant, findings, file),
  };
}

function recognizes(variant: Variant, file: FileOutline): boolean {
  const { pattern, kag, hasSystemItem, tracks } = file;
  const { picture, sound, layout } = variant;
  const pictureTrack = tracks.find(({ type }) => type === 'video');
  if (!pictureTrack || pattern !== 'OP1a' || kag !== layout.kag) return false;
  const lacksSystemItem = layout.valuesAt(pictureTrack.editRate).hasSystemItem && !hasSystemItem;
  const hasForeignData = tracks.some((track) => track.type === 'data' && !isAncillaryData(track));
  const isFramed = tracks.every(isFrameWrappedHere) && pictureTrack.mapping !== MAPPING_BYTES.pes;
  if (lacksSystemItem || hasForeignData || !isFramed) return false;
  const sounds = tracks.filter(({ type }) => type === 'audio');
  const faults = [...describedPictureFaults(picture, file), ...storedSoundFaults(sound, sounds)];
  return faults.length === 0 && (variant.isClaimedBy?.(file) ?? true);
}

function labelFaults(rules: PictureRules, { tracks }: FileOutline): string[] {
  return tracks.flatMap(({ presentation }) => {
    if (!presentation) return [];
    return [...aspectFaults(rules, presentation.aspectRatio), ...activeFormatFaults(rules, presentation.activeFormat)];
  });
}

/** A descriptor need not give the GOP or the bit rate, and the file is given the benefit of the doubt. */
function describedPictureFaults(rules: PictureRules, { tracks }: FileOutline): string[] {
  const pictures = tracks.filter(({ type }) => type === 'video');
  const faults = pictures.flatMap((track) => {
    const { codec, descriptor, editRate } = track;
    // IdenticalGOP speaks of the last GOP too, which a profile leaves free.
    const gops = { ...trackInfo(track.number, track, descriptor).gop, identical: undefined };
    return [...formatFaults(rules, summaryOfDescriptor(codec, descriptor, editRate)), ...gopFaults(rules, gops)];
  });
  return [...trackCountFaults(pictures.length), ...faults];
}
