import type { Profile } from '../formats/mxf/profile.js';

/** The default: OP1a (ST 378), with nothing asked beyond the standards. */
export const OP1A: Profile = {
  pcm: { mapping: 'wave', hasMonoTracks: false, padsElements: false },
};
