import { ASPECT_16_9 } from '../codecs/aspect-ratio.js';
import { rational } from '../core/rational.js';
import { timecodeBase } from '../core/timecode.js';
import { colourProperties } from '../formats/mxf/mappings/colour.js';
import type { PcmRules } from '../formats/mxf/profile.js';
import { defineProfile } from './define.js';
import { BT_709 } from './picture-rules.js';
import { channelStatus } from './sound-rules.js';
import type { LayoutRules } from './variant.js';

// SMPTE RDD 9, the MXF of XDCAM HD, and what AS-10 and HDF01 take over from it.

const HEADER_PADDING = 2 ** 14;
/** Frames in a body partition, by timecode base. */
const PARTITION_LENGTHS: Record<number, number | undefined> = { 30: 300, 50: 480, 60: 600 };
const USUAL_PARTITION_LENGTH = 240;
/** AS-10 and the ARD/ZDF profiles leave this much room in the header, so that metadata can be added later. */
export const LARGE_HEADER_SIZE = 2 ** 21;

/** The ChannelStatusMode that gives only the first byte a meaning. */
const MINIMUM_STATUS = 1;
/** Professional use, linear PCM, no emphasis, 48 kHz. */
const STATUS_AT_48_KHZ = '85';

export const FILM_AND_TV_RATES = ['24000/1001', '25', '30000/1001'];
/** XDCAM HD422, at 50 Mb/s. */
export const XDCAM_HD422_ENCODER =
  '-c:v mpeg2video -pix_fmt yuv422p -b:v 50M -maxrate 50M -bufsize 17825792 -g 12 -bf 2';
/** The same, with the bit rate kept constant. */
export const CONSTANT_HD422_ENCODER = `${XDCAM_HD422_ENCODER} -minrate 50M`;
/** An encoder may state a nominal rate a little off. */
export const CONSTANT_50_MBPS = { min: 49e6, max: 51e6, isConstant: true };

/** High definition is BT.709, unless it says otherwise. */
export const BT_709_DEFAULTS = /* @__PURE__ */ colourProperties({ transfer: BT_709, matrix: BT_709 });

export const RDD9_PCM: PcmRules = {
  mapping: 'aes3',
  hasMonoTracks: true,
  padsElements: true,
  // RDD 9 has the sampling rate in SampleRate, where other files have the edit rate.
  properties: ({ sampleRate }) => ({
    SampleRate: rational(sampleRate),
    AudioRefLevel: 0,
    ...channelStatus(MINIMUM_STATUS, STATUS_AT_48_KHZ),
  }),
};

const RDD9_LAYOUT: LayoutRules = {
  kag: 512,
  valuesAt: (editRate) => ({
    partitionLength: PARTITION_LENGTHS[timecodeBase(editRate)] ?? USUAL_PARTITION_LENGTH,
    hasSystemItem: true,
    indexesFill: false,
    headerPadding: HEADER_PADDING,
    hasUniformPartitions: true,
  }),
};

/** RDD 9's layout with a large header, and the whole index in the footer. */
export const EXTENDED_RDD9_LAYOUT: LayoutRules = {
  kag: RDD9_LAYOUT.kag,
  minHeaderSize: LARGE_HEADER_SIZE,
  valuesAt: (editRate) => ({
    ...RDD9_LAYOUT.valuesAt(editRate),
    // The closed header grows into the fill, and must leave the whole of that room.
    headerPadding: LARGE_HEADER_SIZE + HEADER_PADDING,
    repeatsIndexInFooter: true,
    statesRandomIndex: true,
  }),
};

export const RDD9 = /* @__PURE__ */ defineProfile({
  name: 'rdd9',
  ruleFamily: 'rdd9',
  variants: [
    {
      title: 'RDD 9',
      subtitle: 'XDCAM HD',
      picture: {
        codec: 'mpeg2',
        rasters: [
          { width: 1920, height: 1080, rates: FILM_AND_TV_RATES },
          { width: 1440, height: 1080, rates: FILM_AND_TV_RATES },
          { width: 1280, height: 720, rates: [...FILM_AND_TV_RATES, '50', '60000/1001'] },
        ],
        aspectRatios: [ASPECT_16_9],
        mpeg2Profiles: ['422P@HL', 'MP@HL', 'MP@H-14'],
        bitRate: { max: 50e6 },
        gop: { maxLength: 15 },
        toleratesChanges: true,
        encoderOptions: () => XDCAM_HD422_ENCODER,
      },
      sound: { bitDepths: [16, 24], channelCounts: [2, 4, 8, 16], mayBeAbsent: true, pcm: RDD9_PCM },
      layout: RDD9_LAYOUT,
      pictureDefaults: BT_709_DEFAULTS,
      isClaimedBy: ({ tracks }) => tracks.some(({ descriptor }) => descriptor?.kind === 'MPEGVideoDescriptor'),
    },
  ],
});
