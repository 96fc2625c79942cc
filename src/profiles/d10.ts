import { ASPECT_16_9, ASPECT_4_3 } from '../codecs/aspect-ratio.js';
import { hexByte } from '../core/bytes.js';
import { anyOf } from '../core/lists.js';
import { formatRatio, ratioValue, type Rational } from '../core/rational.js';
import type { EssenceTrack } from '../formats/mxf/demux/packages.js';
import { colourProperties } from '../formats/mxf/mappings/colour.js';
import { d10ContainerOf } from '../formats/mxf/mappings/d10.js';
import { MAPPING_BYTES } from '../formats/mxf/mappings/mapping.js';
import { FIRST_FIELD_DOMINANT, SEPARATE_FIELDS } from '../formats/mxf/mappings/picture-descriptor.js';
import { presentationOf, withPresentation } from '../formats/mxf/mappings/presentation.js';
import { label } from '../formats/mxf/metadata/labels.js';
import type { MetadataSet, Properties } from '../formats/mxf/metadata/model.js';
import { D10_CHANNEL_COUNTS } from '../formats/mxf/mux/elements/d10-sound.js';
import type { ConstantPictures } from '../formats/mxf/profile.js';
import type { Findings } from '../formats/mxf/validate/findings.js';
import type { FileSummary, ProfileRules } from '../formats/mxf/validate/profile-rules.js';
import { FIELDS_PER_FRAME } from '../media/fields.js';
import type { OutputPlan } from '../media/muxer.js';
import type { ScanType } from '../media/packet.js';
import type { Presentation } from '../media/presentation.js';
import type { ParsedVideoTrack } from '../media/track.js';
import {
  asCdciDescriptor,
  codingLabelFaults,
  CONSTANT_SIZE_LAYOUT,
  NO_FIELD_OFFSETS,
  NO_OFFSETS,
  propertyFaults,
} from './constant-size.js';
import { defineProfile } from './define.js';
import { aspectFaults } from './picture-faults.js';
import { BITS_IN_MEGABIT, type Raster } from './picture-rules.js';
import type { SoundRules } from './sound-rules.js';
import type { LayoutRules, Variant } from './variant.js';

// D-10 (SMPTE ST 386), the MXF of IMX. The bit rate chooses the variant. docs/profiles.md gives each rule's source.

const KAG = 512;
const HEADER_PADDING = 2 ** 14;
const WIDTH = 720;
const ASPECT_RATIOS = [ASPECT_4_3, ASPECT_16_9];
/** The blanking lines are up to 6% of the picture's height. */
const ASPECT_TOLERANCE = 0.07;
/** At 525 lines a whole number of bytes in each picture gives a little less than the nominal rate. */
const BIT_RATE_TOLERANCE = 1e5;
/** Bytes 8 to 15 of the coding label. */
const CODING_PREFIX = '0104010202010201';

// SignalStandard, ColorSiting, and the code point of ITU-T H.273 for the transfer characteristic of BT.470.
const ITU_601 = 1;
const REC_601_SITING = 4;
const BT_470 = 4;

interface LineStandard {
  readonly raster: Raster & { blankingLines: number };
  readonly lineMap: [number, number];
  /** What this line standard adds to the last byte of the coding label. */
  readonly codingOffset: number;
}

/** A deck plays the top field first. Other scans are taken, because FFmpeg and bmx take them. */
const USUAL_SCANS: ScanType[] = ['top-field-first'];
const LINES_625: LineStandard = {
  raster: { width: WIDTH, height: 608, blankingLines: 32, rates: ['25'], usualScans: USUAL_SCANS },
  lineMap: [7, 320],
  codingOffset: 0,
};
const LINES_525: LineStandard = {
  raster: { width: WIDTH, height: 512, blankingLines: 26, rates: ['30000/1001'], usualScans: USUAL_SCANS },
  lineMap: [7, 270],
  codingOffset: 1,
};

/** The muxer puts whatever channels there are into the one element, and describes that as having 4 or 8. */
const D10_SOUND: SoundRules = {
  bitDepths: [16, 24],
  channelCounts: [1, 2, 3, 4, 5, 6, 7, 8],
  mayBeAbsent: true,
  pcm: { hasMonoTracks: false, padsElements: false },
};

const D10_LAYOUT: LayoutRules = {
  kag: KAG,
  valuesAt: () => ({
    ...CONSTANT_SIZE_LAYOUT,
    hasSystemItem: true,
    hasEssenceInHeader: true,
    headerPadding: HEADER_PADDING,
  }),
};

function lineStandardAt(editRate: Rational): LineStandard {
  return LINES_525.raster.rates.includes(formatRatio(editRate)) ? LINES_525 : LINES_625;
}

/** `codingByte` ends the coding label at 625 lines. */
function d10Variant(megabits: number, codingByte: number): Variant {
  const bitRate = megabits * BITS_IN_MEGABIT;
  const sizeAt = ({ numerator, denominator }: Rational): number =>
    Math.floor((bitRate * denominator) / (8 * numerator));
  const codingAt = (editRate: Rational): string =>
    label(CODING_PREFIX + hexByte(codingByte + lineStandardAt(editRate).codingOffset));
  const constantPictures: ConstantPictures = { framing: 'd10', sizeAt };
  return {
    title: 'D-10',
    subtitle: `IMX ${megabits}`,
    picture: {
      codec: 'mpeg2',
      rasters: [LINES_625.raster, LINES_525.raster],
      aspectRatios: ASPECT_RATIOS,
      toleratesAspect: true,
      mpeg2Profiles: ['422P@ML'],
      chroma: '4:2:2',
      bitRate: { min: bitRate - BIT_RATE_TOLERANCE, max: bitRate + BIT_RATE_TOLERANCE },
      gop: { maxLength: 1 },
      furtherFaults: ({ descriptor, editRate }) =>
        descriptor ? codingLabelFaults(descriptor, codingAt(editRate)) : [],
      encoderOptions: ({ rate }) => encoderOptions(8 * sizeAt(rate), rate),
    },
    sound: D10_SOUND,
    layout: D10_LAYOUT,
    constantPictures,
    isClaimedBy: ({ tracks }) => tracks.every(({ mapping }) => mapping === MAPPING_BYTES.d10),
    pictureDefaults: colourProperties({ transfer: BT_470 }),
    describePicture: (descriptor) => describePicture(descriptor, codingAt(descriptor.SampleRate!)),
    holdsNoData: true,
    doubtsOf,
    createRules: (findings) => [new D10Rules(findings)],
  };
}

export const D10 = /* @__PURE__ */ defineProfile({
  name: 'd10',
  ruleFamily: 'd10',
  variants: [d10Variant(50, 0x01), d10Variant(40, 0x03), d10Variant(30, 0x05)],
});

/** FFmpeg writes D-10 of any shape and field order, so these are not refused. */
function presentationDoubts({ aspectRatio, scan }: Presentation): string[] {
  const doubts = aspectFaults({ aspectRatios: ASPECT_RATIOS }, aspectRatio);
  return scan === 'bottom-field-first' ? [...doubts, 'the bottom field is first, not the top one'] : doubts;
}

function doubtsOf({ tracks }: OutputPlan): string[] {
  const { firstPicture, presentation } = tracks.find(({ type }) => type === 'video') as ParsedVideoTrack;
  const aspectRatio = standardAspect(presentation?.aspectRatio ?? firstPicture.format.aspectRatio);
  return presentationDoubts({ aspectRatio, scan: firstPicture.scan }).map(
    (doubt) => `${doubt}, as decks that take D-10 expect`,
  );
}

/** A movie's pixel aspect ratio may have been worked out with the blanking lines, or for 704 samples to a line. */
function standardAspect(aspectRatio: Rational): Rational {
  const isNear = (standard: Rational): boolean =>
    Math.abs(ratioValue(aspectRatio) / ratioValue(standard) - 1) < ASPECT_TOLERANCE;
  return ASPECT_RATIOS.find(isNear) ?? aspectRatio;
}

/** A buffer of one picture makes the encoder fill each picture to the same size. */
function encoderOptions(pictureBits: number, rate: Rational): string {
  const bitRate = Math.floor(pictureBits * ratioValue(rate));
  return [
    '-c:v mpeg2video -pix_fmt yuv422p -g 1 -flags +low_delay -dc 10 -intra_vlc 1 -non_linear_quant 1 -qmin 1 -qmax 28',
    `-b:v ${bitRate} -minrate ${bitRate} -maxrate ${bitRate} -bufsize ${pictureBits} -rc_init_occupancy ${pictureBits}`,
    '-rc_max_vbv_use 1 -rc_min_vbv_use 1',
  ].join(' ');
}

/** The geometry in the descriptor, which counts the lines of one field. */
function geometryAt(editRate: Rational): Properties {
  const { raster, lineMap } = lineStandardAt(editRate);
  const storedHeight = raster.height / FIELDS_PER_FRAME;
  const blankingLines = raster.blankingLines / FIELDS_PER_FRAME;
  return {
    FrameLayout: SEPARATE_FIELDS,
    StoredWidth: WIDTH,
    StoredHeight: storedHeight,
    DisplayWidth: WIDTH,
    DisplayHeight: storedHeight - blankingLines,
    DisplayXOffset: 0,
    DisplayYOffset: blankingLines,
    VideoLineMap: lineMap,
  };
}

function describePicture(descriptor: MetadataSet, coding: string): MetadataSet {
  const geometry = geometryAt(descriptor.SampleRate!);
  return {
    ...asCdciDescriptor(withPresentation(descriptor, { aspectRatio: standardAspect(descriptor.AspectRatio!) })),
    ...NO_OFFSETS,
    ...NO_FIELD_OFFSETS,
    ...geometry,
    EssenceContainer: d10ContainerOf(coding),
    PictureEssenceCoding: coding,
    SignalStandard: ITU_601,
    SampledWidth: geometry.StoredWidth,
    SampledHeight: geometry.StoredHeight,
    FieldDominance: descriptor.FieldDominance ?? FIRST_FIELD_DOMINANT,
    ColorSiting: REC_601_SITING,
  };
}

/** What the validator asks of D-10 besides the variant's values. */
class D10Rules implements Partial<ProfileRules> {
  constructor(private readonly findings: Findings) {}

  finish({ tracks }: FileSummary): void {
    const { findings } = this;
    const sounds = tracks.filter(({ type }) => type === 'audio');
    if (tracks.some(({ type }) => type === 'data')) {
      findings.add('d10-layout', 'there is a data track', { offset: 0, subject: 'data' });
    }
    if (sounds.length > 1) {
      findings.add('d10-sound', `there are ${sounds.length} sound tracks, not one`, { offset: 0, subject: 'count' });
    }
    for (const track of tracks) {
      if (track.type === 'video') this.checkPicture(track);
      else if (track.type === 'audio') this.checkSound(track);
    }
  }

  private checkPicture({ descriptor, mapping, editRate }: EssenceTrack): void {
    if (!descriptor) return;
    const add = (text: string, isHarmless = false): void =>
      this.findings.add('d10-picture', text, { offset: descriptor.offset!, subject: text, isHarmless });
    if (mapping !== MAPPING_BYTES.d10) add('the container label is not that of D-10');
    // Writers differ on these, and a decoder of D-10 knows them without being told.
    for (const text of propertyFaults(descriptor, geometryAt(editRate))) add(text, true);
    for (const text of presentationDoubts(presentationOf(descriptor))) add(text, true);
  }

  private checkSound({ descriptor, mapping, pcm }: EssenceTrack): void {
    const offset = descriptor?.offset ?? 0;
    if (mapping !== MAPPING_BYTES.d10) {
      this.findings.add('d10-sound', "the sound is not in D-10's 8-channel element", { offset, subject: 'mapping' });
    } else if (pcm && !D10_CHANNEL_COUNTS.includes(pcm.channels)) {
      const text = `ChannelCount is ${pcm.channels}, not ${anyOf(D10_CHANNEL_COUNTS)}`;
      this.findings.add('d10-sound', text, { offset, subject: 'channels', isHarmless: true });
    }
  }
}
