import { ASPECT_16_9 } from '../codecs/aspect-ratio.js';
import { label } from '../formats/mxf/metadata/labels.js';
import { defineProfile } from './define.js';
import {
  ABOUT_50_MBPS,
  BT_709_DEFAULTS,
  CONSTANT_HD422_ENCODER,
  EXTENDED_RDD9_LAYOUT,
  LARGE_HEADER_SIZE,
  RDD9_PCM,
} from './rdd9.js';
import { channelStatus, type SoundRules } from './sound-rules.js';
import type { Variant } from './variant.js';

// The HDF profiles of ARD and ZDF. The picture chooses among them. docs/profiles.md gives each rule's source.

/** The label of sound whose coding is undefined, from byte 8 on. */
const UNDEFINED_SOUND_CODING = '01040202017f';
/** The ChannelStatusMode that gives bytes 0 to 2 and the CRC a meaning. */
const STANDARD_STATUS = 2;
/** Professional use, linear PCM, no emphasis, 48 kHz, and words of up to 24 bits. */
const STATUS_AT_24_BITS = '850004';
const STATUS_CRC = 0x60;

const HDF_SOUND: SoundRules = {
  bitDepths: [24],
  channelCounts: [8, 16],
  pcm: {
    ...RDD9_PCM,
    required: {
      SoundEssenceCoding: label(UNDEFINED_SOUND_CODING),
      ...channelStatus(STANDARD_STATUS, STATUS_AT_24_BITS, STATUS_CRC),
    },
  },
};

/** HDF01a has 8 channels, and HDF01b 16. */
const HDF01: Variant = {
  title: 'ARD/ZDF HDF01',
  subtitle: 'XDCAM HD422, 1080i25',
  picture: {
    codec: 'mpeg2',
    rasters: [{ width: 1920, height: 1080, rates: ['25'], scans: ['top-field-first'] }],
    aspectRatios: [ASPECT_16_9],
    mpeg2Profiles: ['422P@HL'],
    chroma: '4:2:2',
    bitRate: ABOUT_50_MBPS,
    gop: { maxLength: 12 },
    encoderOptions: () => CONSTANT_HD422_ENCODER,
  },
  sound: HDF_SOUND,
  layout: {
    ...EXTENDED_RDD9_LAYOUT,
    valuesAt: (editRate) => ({ ...EXTENDED_RDD9_LAYOUT.valuesAt(editRate), indexOrderFlags: false }),
  },
  pictureDefaults: BT_709_DEFAULTS,
  // A plain RDD 9 file that was made from one of these keeps its sound descriptors, but not its header.
  isClaimedBy: ({ headerSize }) => headerSize >= LARGE_HEADER_SIZE,
};

export const ARD_ZDF_HDF = /* @__PURE__ */ defineProfile({ name: 'ard-zdf-hdf', ruleFamily: 'hdf', variants: [HDF01] });
