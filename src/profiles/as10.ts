import { ASPECT_16_9 } from '../codecs/aspect-ratio.js';
import { shimNameOf } from '../formats/mxf/descriptive/frameworks.js';
import { AS10_CORE } from '../formats/mxf/metadata/schemes.js';
import type { PcmRules } from '../formats/mxf/profile.js';
import type { ScanType } from '../media/packet.js';
import type { PcmFormat } from '../media/pcm-format.js';
import { defineProfile } from './define.js';
import { BITS_IN_MEGABIT, BT_709, type PictureRules } from './picture-rules.js';
import {
  BT_709_DEFAULTS,
  CONSTANT_50_MBPS,
  CONSTANT_HD422_ENCODER,
  EXTENDED_RDD9_LAYOUT,
  FILM_AND_TV_RATES,
  RDD9_PCM,
} from './rdd9.js';
import type { Variant } from './variant.js';

// AMWA AS-10, MXF for production: RDD 9 with closed GOPs and descriptive metadata. docs/profiles.md gives each rule's source.

/** FFmpeg closes its GOPs only where it does not look for changes of scene, which also keeps them identical. */
const CLOSED_GOPS = '-sc_threshold 1000000000';
const SHIMS = ['HIGH_HD_2014', 'NRK_HD_2012', 'CNN_HD_2012', 'JVC_HD_35_VBR_2012', 'JVC_HD_25_CBR_2012'] as const;
const SCANS: ScanType[] = ['top-field-first', 'progressive'];

/** With the sound coding label of an HDF01 source, the file would be taken for HDF01. */
const AS10_PCM: PcmRules = { ...RDD9_PCM, dropsCodingLabel: true };

type ShimPicture = Pick<PictureRules, 'rasters' | 'mpeg2Profiles' | 'chroma' | 'bitRate' | 'encoderOptions'>;

const HD422: ShimPicture = {
  rasters: [{ width: 1920, height: 1080, rates: FILM_AND_TV_RATES, scans: SCANS }],
  mpeg2Profiles: ['422P@HL'],
  chroma: '4:2:2',
  bitRate: CONSTANT_50_MBPS,
  encoderOptions: () => `${CONSTANT_HD422_ENCODER} ${CLOSED_GOPS}`,
};

/** The 4:2:0 codings of XDCAM HD. A stream of variable rate states its highest. */
function hd420(megabits: number, rateControl: 'constant' | 'variable'): ShimPicture {
  const bitRate = megabits * BITS_IN_MEGABIT;
  const rate = `${megabits}M`;
  const floor = rateControl === 'constant' ? ` -minrate ${rate}` : '';
  const coding = `-c:v mpeg2video -pix_fmt yuv420p -b:v ${rate} -maxrate ${rate}${floor} -bufsize 7340032 -g 12 -bf 2`;
  return {
    rasters: [{ width: 1440, height: 1080, rates: FILM_AND_TV_RATES, scans: SCANS }],
    mpeg2Profiles: ['MP@HL', 'MP@H-14'],
    chroma: '4:2:0',
    bitRate: { min: bitRate, max: bitRate, isConstant: rateControl === 'constant' },
    encoderOptions: () => `${coding} ${CLOSED_GOPS}`,
  };
}

function shimVariant(
  shim: (typeof SHIMS)[number],
  picture: ShimPicture,
  { channels, bitDepth }: Pick<PcmFormat, 'channels' | 'bitDepth'>,
): Variant {
  return {
    title: 'AS-10',
    shim,
    picture: {
      codec: 'mpeg2',
      aspectRatios: [ASPECT_16_9],
      primaries: BT_709,
      forbidsLowDelay: true,
      gop: { maxLength: 16, maxBFrames: 2, isClosed: true, isIdentical: true },
      ...picture,
    },
    sound: { bitDepths: [bitDepth], channelCounts: [channels], pcm: AS10_PCM },
    layout: EXTENDED_RDD9_LAYOUT,
    metadata: { schemes: [AS10_CORE], fixed: { ShimName: shim }, shims: SHIMS },
    pictureDefaults: BT_709_DEFAULTS,
    isClaimedBy: ({ preface }) => shimNameOf(preface, [AS10_CORE]) === shim,
  };
}

export const AS10 = /* @__PURE__ */ defineProfile({
  name: 'as10',
  ruleFamily: 'as10',
  variants: [
    shimVariant('HIGH_HD_2014', HD422, { channels: 8, bitDepth: 24 }),
    shimVariant('NRK_HD_2012', HD422, { channels: 8, bitDepth: 16 }),
    shimVariant('CNN_HD_2012', hd420(35, 'variable'), { channels: 4, bitDepth: 16 }),
    shimVariant('JVC_HD_35_VBR_2012', hd420(35, 'variable'), { channels: 2, bitDepth: 16 }),
    shimVariant('JVC_HD_25_CBR_2012', hd420(25, 'constant'), { channels: 2, bitDepth: 16 }),
  ],
});
