import type { Reporter } from '../../core/diagnostics.js';
import { referenceTrackOf } from '../../formats/mxf/demux/packages.js';
import { mxfMetadataOf } from '../../formats/mxf/mappings/native.js';
import type { Scheme } from '../../formats/mxf/metadata/schemes.js';
import { checkHeaderCanClose } from '../../formats/mxf/mux/suitability.js';
import { OutsideProfileError, type EditUnitCheck, type Profile, type WrittenFile } from '../../formats/mxf/profile.js';
import type { OutputPlan } from '../../media/muxer.js';
import { OP1A } from '../../profiles/op1a.js';
import { profileNamed, recognizeProfiles } from '../../profiles/profiles.js';
import { namedVariant, requestedShim } from './named-profile.js';
import type { Settings } from './options.js';

/**
 * The profile to write. Where the caller names none, it is that of the file which the picture comes from. That one
 * never causes a refusal: where the options or the tracks do not fit it, it is dropped with a warning.
 */
export function chooseProfile(plan: OutputPlan, settings: Settings, reporter: Reporter): Profile {
  if (settings.isProfileNamed) {
    const named = namedVariant(plan, settings);
    return { ...named, schemesWithFalseShim: schemesWithFalseShim(named, plan, settings) };
  }
  let hasWarned = false;
  // An AS-10 or HDF01 file is RDD 9 too, and may stay that where it cannot stay what it was.
  for (const profile of profilesOfInput(plan, settings)) {
    const warn = (why: string): void => {
      const title = profile.fixedLayout?.title ?? 'a delivery profile';
      reporter.warn('profile-dropped', `the input is ${title}, and the output is not: ${why}`);
    };
    const option = settings.optionAgainst(profile);
    const misfit = option ? `it cannot go with ${option}` : trackMisfit(profile, plan, settings, reporter.muted());
    if (!misfit) {
      const createEditUnitCheck = (_plan: OutputPlan, _reporter: Reporter, file: WrittenFile): EditUnitCheck =>
        lenientCheck(profile.createEditUnitCheck?.(plan, reporter, file), warn);
      return { ...profile, checkTracks: undefined, createEditUnitCheck };
    }
    if (!hasWarned) warn(misfit);
    hasWarned = true;
  }
  return settings.profile;
}

/** The profiles that the picture's input keeps to, the narrowest first. QuickTime's IMX has the pictures of D-10. */
function profilesOfInput(plan: OutputPlan, settings: Settings): Profile[] {
  const reference = referenceTrackOf(plan.tracks)!;
  if (reference.isImx) return [profileNamed('d10').variantOfPicture!(plan)];
  const file = mxfMetadataOf(reference)?.file;
  if (!file) return [];
  const shim = requestedShim(settings);
  const profiles = recognizeProfiles(file).map(profileNamed);
  const variants = profiles
    .filter((profile) => profile !== OP1A)
    .map((whole) => {
      const ofShim = shim === undefined ? undefined : whole.variantOfShim?.(shim);
      return ofShim ?? whole.variantOfFile?.(file) ?? whole;
    });
  return variants.map((variant) => ({
    ...variant,
    keepsDescriptors: true,
    pictureDefaults: undefined,
    describePicture: undefined,
  }));
}

/** The schemes of the input's own profile, where the caller has named one that does not have them. */
function schemesWithFalseShim(named: Profile, plan: OutputPlan, settings: Settings): Scheme[] {
  const schemes = profilesOfInput(plan, settings).flatMap(({ metadata }) => metadata?.schemes ?? []);
  return schemes.filter((scheme) => !named.metadata?.schemes.includes(scheme));
}

/** Why the tracks do not fit, or undefined if they do. */
function trackMisfit(profile: Profile, plan: OutputPlan, settings: Settings, reporter: Reporter): string | undefined {
  const hasWideTrack = plan.tracks.some((track) => track.kind === 'pcm' && track.format.channels > 1);
  if (profile.pcm.hasMonoTracks && hasWideTrack && settings.audioRequest.map) {
    return '`audioMap` asks for a track of several channels';
  }
  const soundTrackCount = plan.tracks.filter(({ type }) => type === 'audio').length;
  if (profile.constantPictures?.framing === 'd10' && soundTrackCount > 1 && settings.audioRequest.map) {
    return '`audioMap` asks for several tracks';
  }
  return refusalOf(() => {
    profile.checkTracks?.(plan, reporter);
    checkHeaderCanClose(plan, profile);
  });
}

/** When a picture breaks a limit, the profile's layout has been written already. So the first fault is only a warning. */
function lenientCheck(strictCheck: EditUnitCheck | undefined, warn: (why: string) => void): EditUnitCheck {
  let check = strictCheck;
  return (unit) => {
    const refusal = check && refusalOf(() => check!(unit));
    if (!refusal) return;
    check = undefined;
    warn(refusal);
  };
}

/** The faults for which a profile's check throws, without the words that name the profile. */
function refusalOf(check: () => void): string | undefined {
  try {
    check();
    return undefined;
  } catch (error) {
    if (!(error instanceof OutsideProfileError)) throw error;
    return error.faults;
  }
}
