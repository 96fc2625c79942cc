import { ASPECT_16_9 } from '../codecs/aspect-ratio.js';
import { MACROBLOCK_SIZE } from '../codecs/video-syntax.js';
import { roundUp } from '../core/bytes.js';
import { rational } from '../core/rational.js';
import type { EssenceTrack } from '../formats/mxf/demux/packages.js';
import { colourProperties } from '../formats/mxf/mappings/colour.js';
import { FIRST_FIELD_DOMINANT } from '../formats/mxf/mappings/picture-descriptor.js';
import { fieldsPerHeight } from '../formats/mxf/mappings/track-info.js';
import { label } from '../formats/mxf/metadata/labels.js';
import type { MetadataSet } from '../formats/mxf/metadata/model.js';
import type { PcmRules } from '../formats/mxf/profile.js';
import type { Findings } from '../formats/mxf/validate/findings.js';
import {
  AVC_INTRA_1080I25,
  AVC_INTRA_720P50,
  avcIntraSubDescriptor,
  avcIntraValues,
  CONSTANT_IN_EVERY_UNIT,
  describeAvcIntra,
  type AvcIntraFormat,
} from './avc-intra.js';
import { CONSTANT_SIZE_LAYOUT, NO_FIELD_OFFSETS, NO_OFFSETS, propertyFaults } from './constant-size.js';
import { defineProfile } from './define.js';
import { BT_709 } from './picture-rules.js';
import {
  BT_709_DEFAULTS,
  CONSTANT_50_MBPS,
  CONSTANT_HD422_ENCODER,
  EXTENDED_RDD9_LAYOUT,
  LARGE_HEADER_SIZE,
  RDD9_PCM,
} from './rdd9.js';
import { channelStatus, type SoundRules } from './sound-rules.js';
import type { LayoutRules, Variant } from './variant.js';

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
    bitRate: CONSTANT_50_MBPS,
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

/** Every element has the same size at these rates, and with a KAG of 1 no fill follows it. */
const AVC_INTRA_PCM: PcmRules = {
  ...HDF_SOUND.pcm,
  padsElements: false,
  properties: ({ sampleRate }) => ({ SampleRate: rational(sampleRate) }),
};

const AVC_INTRA_LAYOUT: LayoutRules = {
  kag: 1,
  minHeaderSize: LARGE_HEADER_SIZE,
  valuesAt: (editRate) => ({
    ...CONSTANT_SIZE_LAYOUT,
    hasSystemItem: true,
    headerPadding: EXTENDED_RDD9_LAYOUT.valuesAt(editRate).headerPadding,
    indexOrderFlags: true,
    statesRandomIndex: true,
  }),
};

/** HDF02 and HDF03 are AVC-Intra 100. The suffix a stands for 8 channels, and b for 16. */
function avcIntraVariant(name: string, formatName: string, format: AvcIntraFormat): Variant {
  return {
    ...avcIntraValues(format),
    title: `ARD/ZDF ${name}`,
    subtitle: `AVC-Intra 100, ${formatName}`,
    sound: { ...HDF_SOUND, pcm: AVC_INTRA_PCM },
    layout: AVC_INTRA_LAYOUT,
    pictureDefaults: colourProperties({ transfer: BT_709 }),
    describePicture: (descriptor) => describeAvcIntraPicture(format, descriptor),
    createRules: (findings) => [{ finish: ({ tracks }) => checkAvcIntraDescriptor(tracks, findings) }],
  };
}

function describeAvcIntraPicture(format: AvcIntraFormat, descriptor: MetadataSet): MetadataSet {
  const described = describeAvcIntra(format, descriptor);
  const fields = fieldsPerHeight(descriptor);
  const fieldProperties = fields > 1 ? { ...NO_FIELD_OFFSETS, FieldDominance: FIRST_FIELD_DOMINANT } : {};
  return {
    ...described,
    ...NO_OFFSETS,
    ...fieldProperties,
    StoredHeight: roundUp(format.raster.height / fields, MACROBLOCK_SIZE),
    SampledHeight: described.DisplayHeight,
    SubDescriptors: [avcIntraSubDescriptor(format, descriptor), ...(described.SubDescriptors ?? [])],
  };
}

function checkAvcIntraDescriptor(tracks: readonly EssenceTrack[], findings: Findings): void {
  const descriptor = tracks.find(({ type }) => type === 'video')?.descriptor;
  if (!descriptor) return;
  const sub = descriptor.SubDescriptors?.find(({ kind }) => kind === 'AVCSubDescriptor');
  const flags = {
    AVCSequenceParameterSetFlag: CONSTANT_IN_EVERY_UNIT,
    AVCPictureParameterSetFlag: CONSTANT_IN_EVERY_UNIT,
  };
  const faults = sub ? propertyFaults(sub, flags) : ['there is no AVC Sub Descriptor'];
  if (descriptor.kind !== 'CDCIDescriptor') faults.push('the picture descriptor is not a CDCI descriptor');
  for (const text of faults) findings.add('hdf-picture', text, { offset: descriptor.offset!, subject: text });
}

export const ARD_ZDF_HDF = /* @__PURE__ */ defineProfile({
  name: 'ard-zdf-hdf',
  title: 'ARD/ZDF HDF',
  ruleFamily: 'hdf',
  variants: [
    HDF01,
    avcIntraVariant('HDF02', '1080i25', AVC_INTRA_1080I25),
    avcIntraVariant('HDF03', '720p50', AVC_INTRA_720P50),
  ],
});
