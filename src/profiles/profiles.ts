import { parseChoice } from '../core/choices.js';
import type { FileOutline, Profile } from '../formats/mxf/profile.js';
import { ARD_ZDF_HDF } from './ard-zdf-hdf.js';
import { AS10 } from './as10.js';
import { AS11_DPP } from './as11-dpp.js';
import { D10 } from './d10.js';
import { OP1A } from './op1a.js';
import { RDD9 } from './rdd9.js';

export type ProfileName = 'op1a' | 'rdd9' | 'as10' | 'ard-zdf-hdf' | 'as11-dpp' | 'd10';

/** Every delivery profile, by the name that the `profile` option gives it. */
const PROFILES: Record<ProfileName, Profile> = {
  op1a: OP1A,
  rdd9: RDD9,
  as10: AS10,
  'ard-zdf-hdf': ARD_ZDF_HDF,
  'as11-dpp': AS11_DPP,
  d10: D10,
};
const PROFILE_NAMES = Object.keys(PROFILES) as ProfileName[];

/** The profiles that a file keeps to, the narrowest first. A profile that narrows another comes after it in the table. */
export function recognizeProfiles(file: FileOutline): ProfileName[] {
  return PROFILE_NAMES.filter((name) => PROFILES[name].recognizes?.(file)).reverse();
}

/** The profile that an option names. It refuses any other value. */
export function profileNamed(name: string | undefined): Profile {
  return PROFILES[parseChoice('profile', name, PROFILE_NAMES) ?? 'op1a'];
}
