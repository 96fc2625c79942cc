import { ASPECT_16_9 } from '../codecs/aspect-ratio.js';
import { usesCabac } from '../codecs/avc/avc-intra.js';
import { CONSTRAINT_SET_3, isIntraProfile, type AvcFormat } from '../codecs/avc/parameter-sets.js';
import { hexByte } from '../core/bytes.js';
import { ContentKind } from '../formats/mxf/mappings/nal-video.js';
import { displayProperties } from '../formats/mxf/mappings/presentation.js';
import { fieldsPerHeight } from '../formats/mxf/mappings/track-info.js';
import { label } from '../formats/mxf/metadata/labels.js';
import type { MetadataSet } from '../formats/mxf/metadata/model.js';
import type { EditUnit } from '../formats/mxf/mux/element.js';
import { asCdciDescriptor, codingLabelFaults } from './constant-size.js';
import { BT_709, type Raster } from './picture-rules.js';
import type { EditUnitFault, Variant } from './variant.js';

// AVC-Intra class 100 (RP 2027), as the profiles that deliver it ask for it.

const HIGH_422_PROFILE = 122;
const LEVEL_4_1 = 41;
/** Bytes 8 to 15 of the coding label of class 100. */
const CODING_PREFIX = '0a04010202013231';
const ENCODER = '-c:v libx264 -pix_fmt yuv422p10le -avcintra-class 100';
/** The parameter set flags for one that never changes, and is in every access unit. */
export const CONSTANT_IN_EVERY_UNIT = 0xa0;

/** One picture format of the class. */
export interface AvcIntraFormat {
  readonly raster: Raster;
  /** The bytes of every frame, with its header. */
  readonly frameSize: number;
  /** In bits a second, of the coded slices alone. */
  readonly bitRate: number;
  /** The last byte of the coding label. */
  readonly codingByte: number;
}

export const AVC_INTRA_1080I25: AvcIntraFormat = {
  raster: { width: 1920, height: 1080, rates: ['25'], scans: ['top-field-first'] },
  frameSize: 568_832,
  bitRate: 111_820_800,
  codingByte: 0x02,
};

export const AVC_INTRA_720P50: AvcIntraFormat = {
  raster: { width: 1280, height: 720, rates: ['50'], scans: ['progressive'] },
  frameSize: 284_672,
  bitRate: 111_616_000,
  codingByte: 0x09,
};

export function avcIntraCodingOf({ codingByte }: AvcIntraFormat): string {
  return label(CODING_PREFIX + hexByte(codingByte));
}

/** The values of a variant that follow from its format. */
export function avcIntraValues(
  format: AvcIntraFormat,
): Pick<Variant, 'picture' | 'constantPictures' | 'createEditUnitCheck'> {
  return {
    picture: {
      codec: 'avc',
      rasters: [format.raster],
      aspectRatios: [ASPECT_16_9],
      chroma: '4:2:2',
      bitDepth: 10,
      primaries: BT_709,
      gop: { maxLength: 1 },
      furtherFaults: ({ format: coded, descriptor }) => {
        if (coded) return classFaults(coded as AvcFormat);
        return descriptor ? codingLabelFaults(descriptor, avcIntraCodingOf(format)) : [];
      },
      encoderOptions: () => ENCODER,
    },
    constantPictures: { framing: 'avc-intra', sizeAt: () => format.frameSize },
    createEditUnitCheck: createEntropyCheck,
  };
}

function classFaults(format: AvcFormat): string[] {
  const isClass100 = format.profile === HIGH_422_PROFILE && isIntraProfile(format) && format.level === LEVEL_4_1;
  return isClass100 ? [] : ['the coding is not AVC-Intra 100, which is High 4:2:2 Intra at level 4.1'];
}

/** Other streams of the same profile and level mostly use CABAC, which a decoder of class 100 need not have. */
function createEntropyCheck(): (unit: EditUnit) => EditUnitFault | undefined {
  let checked: Uint8Array | undefined;
  return ({ elements: [{ picture }] }) => {
    if (!picture || picture.packet.parameterSets === checked) return undefined;
    checked = picture.packet.parameterSets;
    return usesCabac(checked) ? { text: 'the pictures are coded with CABAC, and AVC-Intra 100 has CAVLC' } : undefined;
  };
}

/** A CDCI descriptor with the class's label and its whole raster shown, and with no AVC Sub Descriptor. */
export function describeAvcIntra(format: AvcIntraFormat, descriptor: MetadataSet): MetadataSet {
  const { width, height } = format.raster;
  const subDescriptors = descriptor.SubDescriptors?.filter(({ kind }) => kind !== 'AVCSubDescriptor');
  return {
    ...asCdciDescriptor(descriptor),
    ...displayProperties({ left: 0, top: 0, width, height }, fieldsPerHeight(descriptor)),
    PictureEssenceCoding: avcIntraCodingOf(format),
    SubDescriptors: subDescriptors?.length ? subDescriptors : undefined,
  };
}

/** The AVC Sub Descriptor, whose values are all known beforehand. */
export function avcIntraSubDescriptor(format: AvcIntraFormat, { SubDescriptors }: MetadataSet): MetadataSet {
  const own = SubDescriptors?.find(({ kind }) => kind === 'AVCSubDescriptor');
  const isProgressive = format.raster.scans!.includes('progressive');
  return {
    ...own,
    kind: 'AVCSubDescriptor',
    AVCDecodingDelay: 0,
    AVCCodedContentKind:
      own?.AVCCodedContentKind ?? (isProgressive ? ContentKind.progressiveFrames : ContentKind.interlacedFrames),
    AVCClosedGOP: true,
    AVCIdenticalGOP: true,
    AVCMaxGOP: 1,
    AVCMaxBPictureCount: 0,
    AVCMaxBitRate: format.bitRate,
    AVCAverageBitRate: format.bitRate,
    AVCProfile: HIGH_422_PROFILE,
    AVCProfileConstraint: own?.AVCProfileConstraint ?? CONSTRAINT_SET_3,
    AVCLevel: LEVEL_4_1,
    AVCSequenceParameterSetFlag: CONSTANT_IN_EVERY_UNIT,
    AVCPictureParameterSetFlag: CONSTANT_IN_EVERY_UNIT,
  };
}
