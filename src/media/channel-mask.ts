import type { ChannelLayout, Speaker } from './channels.js';

// A WAVE channel mask has a bit for each loudspeaker that is fed, and the channels come in the order of their bits.
// Sound files state one, and decoders give their channels in the same order.

export const MASK_FRONT_PAIR = 0x3;
export const MASK_CENTRE = 0x4;
export const MASK_LFE = 0x8;
export const MASK_BACK_PAIR = 0x30;
export const MASK_INNER_FRONT_PAIR = 0xc0;
export const MASK_BACK_CENTRE = 0x100;
export const MASK_SIDE_PAIR = 0x600;
export const MASK_TOP_CENTRE = 0x800;
export const MASK_TOP_FRONT_PAIR = 0x5000;
export const MASK_TOP_FRONT_CENTRE = 0x2000;
export const MASK_TOP_BACK_PAIR = 0x28000;
const MASK_BITS = 18;

type SpeakersByBit = Partial<Record<number, Speaker>>;
const FRONT: SpeakersByBit = { 0: 'L', 1: 'R', 2: 'C', 3: 'LFE' };
/** Some writers call the surround pair of 5.1 the back, and others the side. */
const WITH_ONE_SURROUND_PAIR: SpeakersByBit = { ...FRONT, 4: 'Ls', 5: 'Rs', 9: 'Ls', 10: 'Rs' };
const WITH_TWO_SURROUND_PAIRS: SpeakersByBit = { ...FRONT, 4: 'Lrs', 5: 'Rrs', 9: 'Lss', 10: 'Rss' };

/** The loudspeaker of each channel. It is undefined where the mask names none, or one that has no label. */
export function speakersOfMask(mask: number, channels: number): (Speaker | undefined)[] {
  const hasTwoPairs = (mask & MASK_BACK_PAIR) !== 0 && (mask & MASK_SIDE_PAIR) !== 0;
  const names = hasTwoPairs ? WITH_TWO_SURROUND_PAIRS : WITH_ONE_SURROUND_PAIR;
  const speakers: (Speaker | undefined)[] = [];
  for (let bit = 0; bit < MASK_BITS; bit++) if (mask & (1 << bit)) speakers.push(names[bit]);
  return Array.from({ length: channels }, (_, channel) => speakers.at(channel));
}

/** The mask of a layout, or 0 where a channel has no loudspeaker or the channels are not in the order of their bits. */
export function maskOfLayout(layout: ChannelLayout): number {
  const speakers = layout.map((channel) => channel?.speaker);
  const hasTwoPairs = speakers.includes('Lrs') || speakers.includes('Lss');
  const names = Object.entries(hasTwoPairs ? WITH_TWO_SURROUND_PAIRS : WITH_ONE_SURROUND_PAIR);
  let mask = 0;
  for (const speaker of speakers) {
    const bit = names.find(([, name]) => name === speaker)?.[0];
    if (bit === undefined) return 0;
    const flag = 1 << Number(bit);
    const isInOrder = flag > mask;
    if (!isInOrder) return 0;
    mask |= flag;
  }
  return mask;
}
