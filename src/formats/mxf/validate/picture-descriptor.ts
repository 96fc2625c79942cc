import type { AvcFormat } from '../../../codecs/avc/parameter-sets.js';
import type { Mpeg2Format } from '../../../codecs/mpeg2/sequence.js';
import { formatRatio, ratioValue } from '../../../core/rational.js';
import { FIELDS_PER_FRAME } from '../../../media/fields.js';
import type { VideoFormat } from '../../../media/video-format.js';
import type { EssenceTrack } from '../demux/packages.js';
import { identifyEssence } from '../mappings/essence.js';
import {
  FIRST_FIELD_DOMINANT,
  FULL_FRAME,
  SECOND_FIELD_DOMINANT,
  SEGMENTED_FRAME,
} from '../mappings/picture-descriptor.js';
import type { StreamStatistics } from '../mappings/stream-statistics.js';
import { flattened } from '../mappings/track-info.js';
import { videoProperties } from '../mappings/video.js';
import { isPrivateLabel, itemOf } from '../metadata/labels.js';
import type { PropertyName } from '../metadata/model.js';
import { checkCodecProperties } from './codec-descriptors.js';
import { describeValue, DescriptorCheck, isEqual, isLabel, type PropertyCheck } from './descriptor-check.js';
import type { Findings } from './findings.js';
import { checkGeometry, HD_HEIGHT } from './picture-geometry.js';

// Holds a picture descriptor against the whole bitstream (ST 377-1 F.4, ST 381-2 section 10).

/** The edit rate over the bitstream's: the same, or film under 3:2 pulldown of fields or of frames. */
const RATE_RATIOS = [1, 24 / 30, 24 / 60];
const RATE_TOLERANCE = 1e-4;

const SINGLE_FIELD = 2;
/** The highest values that ST 377-1 annex G gives a meaning. */
const MAX_SIGNAL_STANDARD = 7;
const MAX_COLOR_SITING = 6;
/** Co-siting, Rec. 601 and unknown, which writers put whatever the bitstream says. */
const NOMINAL_SITINGS = [0, 4, 0xff];
/** The bits of the AFD byte that ST 2016-1 Table 4 reserves. */
const AFD_RESERVED_BITS = 0x83;
/** Writers differ on which line a 525-line picture starts at. */
const MAX_525_LINE_HEIGHT = 512;
/** Bytes 9 to 13 of the labels that each property takes. */
const COLOUR_LABEL_ITEMS = {
  TransferCharacteristic: '0401010101',
  CodingEquations: '0401010102',
  ColorPrimaries: '0401010103',
} as const;

/** The heights of D-10 and of 1080i. */
const FIXED_ORDER_HEIGHTS = [512, 608, HD_HEIGHT];

const SAMPLING: PropertyCheck[] = [
  { name: 'ComponentDepth', holds: isEqual },
  { name: 'HorizontalSubsampling', holds: isEqual },
  { name: 'VerticalSubsampling', holds: isEqual },
];

/** An option or a container may overrule the bitstream on these, so a difference is only a warning. */
const PRESENTATION: PropertyCheck[] = [
  { name: 'ColorPrimaries', holds: isEqual },
  { name: 'CodingEquations', holds: isEqual },
  { name: 'TransferCharacteristic', holds: isEqual },
  { name: 'ActiveFormatDescriptor', holds: isEqual },
  { name: 'BlackRefLevel', holds: isEqual },
  { name: 'WhiteRefLevel', holds: isEqual },
  { name: 'ColorRange', holds: isEqual },
  { name: 'MasteringDisplayPrimaries', holds: isEqual },
  { name: 'MasteringDisplayWhitePoint', holds: isEqual },
  { name: 'MasteringDisplayMaxLuminance', holds: isEqual },
  { name: 'MasteringDisplayMinLuminance', holds: isEqual },
  { name: 'MaxCLL', holds: isEqual },
  { name: 'MaxFALL', holds: isEqual },
  { name: 'SignalStandard', holds: isEqual, isZeroUnknown: true },
];
const SITING: PropertyCheck = {
  name: 'ColorSiting',
  holds: (stated, actual) => stated === actual || NOMINAL_SITINGS.includes(Number(stated)),
};

export function checkPictureDescriptor(track: EssenceTrack, statistics: StreamStatistics, findings: Findings): void {
  const { descriptor } = track;
  const format = statistics.formats.at(0);
  if (!descriptor || !format) return;
  const where = { offset: descriptor.offset!, track: track.number };
  const actual = flattened(videoProperties(statistics, true));
  const check = new DescriptorCheck(flattened(descriptor), actual, where, findings);

  if (checkCodec(check, track, format)) checkCodecProperties(check, statistics);
  checkGeometry(check, statistics.formats);
  checkSampling(check, format);
  checkFrameLayout(check, statistics);
  checkFieldOrder(check, format);
  checkLineMap(check, format);
  checkRate(check, track, format);
  check.compare('descriptor-display', PRESENTATION);
  // Only 4:2:0 has a choice of siting.
  if (format.chroma === '4:2:0') check.compare('descriptor-display', [SITING]);
  checkRanges(check);
}

/** Returns whether the labels name the bitstream's codec. */
function checkCodec(check: DescriptorCheck, { descriptor }: EssenceTrack, format: VideoFormat): boolean {
  const { codec } = identifyEssence('video', descriptor);
  if (codec === format.codec) return true;
  // Every MPEG-2 decoder takes MPEG-1.
  const isHarmless = codec === 'mpeg2' && format.codec === 'mpeg1';
  check.report(
    'descriptor-codec',
    'codec',
    `the labels say ${codec}, and the bitstream is ${format.codec}`,
    isHarmless,
  );
  return false;
}

function checkSampling(check: DescriptorCheck, { chroma }: VideoFormat): void {
  // A monochrome stream has no chroma for the subsampling to describe.
  const checks = chroma === '4:0:0' ? SAMPLING.slice(0, 1) : SAMPLING;
  // Older writers put 0 for a value that they do not know.
  const isUnknown = (name: PropertyName): boolean => check.stated[name] === 0 && !check.findings.claims.isConstrained;
  check.compare(
    'descriptor-picture',
    checks.map((each) => ({ ...each, isHarmless: isUnknown(each.name) })),
  );
}

/** Progressive frames are often carried in an interlaced signal, but interlaced ones cannot be shown as whole frames. */
function checkFrameLayout(check: DescriptorCheck, { scans, formats }: StreamStatistics): void {
  const layout = check.stated.FrameLayout;
  if (layout === undefined) return;
  const report = (text: string, isHarmless: boolean): void =>
    check.report('descriptor-picture', 'FrameLayout', `FrameLayout is ${layout}, ${text}`, isHarmless);
  const isAllInterlaced = !scans.has('progressive');
  if (layout > SEGMENTED_FRAME) {
    report('which has no meaning', false);
  } else if (layout === SINGLE_FIELD) {
    report('a single field, and the bitstream has frames', !isAllInterlaced);
  } else if (layout === FULL_FRAME || layout === SEGMENTED_FRAME) {
    // The two segments of a progressive frame are often coded as fields.
    if (isAllInterlaced) report('progressive, and every picture is interlaced', layout === SEGMENTED_FRAME);
  } else if (formats.every(isProgressiveSequence)) {
    report('interlaced, and the bitstream is progressive', true);
  }
}

function isProgressiveSequence(format: VideoFormat): boolean {
  const { isProgressive, isFrameOnly } = format as Partial<Mpeg2Format & AvcFormat>;
  return isProgressive ?? isFrameOnly ?? true;
}

/** FieldDominance names the field that comes first. The line map says which field is the upper one. */
function checkFieldOrder(check: DescriptorCheck, { height }: VideoFormat): void {
  const { FieldDominance: dominance, FrameLayout: layout, VideoLineMap: lines = [] } = check.stated;
  const isValid = dominance === undefined || dominance === FIRST_FIELD_DOMINANT || dominance === SECOND_FIELD_DOMINANT;
  const isInterlaced = layout !== FULL_FRAME && layout !== SEGMENTED_FRAME;
  const actual = check.actual.FieldDominance;
  if (!isValid) {
    const text = `FieldDominance is ${dominance}, which names no field`;
    check.report('descriptor-picture', 'FieldDominance', text, dominance === 0 || !isInterlaced);
    return;
  }
  if (actual === undefined || !isInterlaced) return;

  const isSecondFieldUpper = lines.length === 2 && lines.every((line) => line > 0) && (lines[0] + lines[1]) % 2 === 0;
  const isBottomFirst = (dominance === SECOND_FIELD_DOMINANT) !== isSecondFieldUpper;
  if (isBottomFirst === (actual === SECOND_FIELD_DOMINANT)) return;
  const text =
    `FieldDominance and VideoLineMap put the ${isBottomFirst ? 'bottom' : 'top'} field first, ` +
    `and the bitstream the ${isBottomFirst ? 'top' : 'bottom'}`;
  // A descriptor with no FieldDominance makes no claim, and not every reader looks at the line map.
  const isUnclear = dominance === undefined || dominance === actual;
  // D-10 and high definition fix the field order, so bmx and Sony state theirs whatever the pictures say.
  const isFixedOrder = dominance === FIRST_FIELD_DOMINANT && FIXED_ORDER_HEIGHTS.includes(height);
  const isHarmless = isUnclear || isFixedOrder;
  check.report('descriptor-picture', 'FieldDominance', text, isHarmless);
}

/** Only a standard raster has line numbers to be held against. */
function checkLineMap(check: DescriptorCheck, { height }: VideoFormat): void {
  const { stated, actual } = check;
  const lines = stated.VideoLineMap;
  if (!lines || lines.every((line) => line === 0)) return;
  // A map that starts at line 1 counts the lines of the picture, and not those of a signal.
  const isStandardRaster = actual.SignalStandard !== undefined && height > MAX_525_LINE_HEIGHT && lines[0] !== 1;
  const hasOnlySecondLine = lines[0] === 0 && stated.FrameLayout === FULL_FRAME;
  if (lines.length > 2 || hasOnlySecondLine || lines.some((line) => line < 0)) {
    check.report('descriptor-display', 'VideoLineMap', `VideoLineMap is ${describeValue(lines)}, which names no lines`);
  } else if (isStandardRaster && stated.FrameLayout === actual.FrameLayout) {
    check.compare('descriptor-display', [{ name: 'VideoLineMap', holds: isEqual }]);
  }
}

/** An option or a container may overrule the bitstream's rate too. */
function checkRate(
  check: DescriptorCheck,
  { editRate, hasFieldUnits }: EssenceTrack,
  { rate, isRateFixed }: VideoFormat,
): void {
  if (!rate || !isRateFixed) return;
  const unitsPerFrame = hasFieldUnits ? FIELDS_PER_FRAME : 1;
  const ratio = ratioValue(editRate) / unitsPerFrame / ratioValue(rate);
  if (RATE_RATIOS.some((allowed) => Math.abs(ratio - allowed) < RATE_TOLERANCE)) return;
  const text = `the edit rate is ${formatRatio(editRate)}, and the bitstream gives ${formatRatio(rate)}`;
  check.report('descriptor-display', 'rate', text);
}

/** Values that no bitstream could make right. */
function checkRanges(check: DescriptorCheck): void {
  const { stated } = check;
  const refuse = (name: PropertyName): void =>
    check.report('descriptor-display', name, `${name} is ${describeValue(stated[name])}, which has no meaning`);
  const { SignalStandard = 0, ColorSiting = 0, ActiveFormatDescriptor = 0, BlackRefLevel, WhiteRefLevel } = stated;
  if (SignalStandard > MAX_SIGNAL_STANDARD) refuse('SignalStandard');
  if (ColorSiting > MAX_COLOR_SITING && !NOMINAL_SITINGS.includes(ColorSiting)) refuse('ColorSiting');
  if (ActiveFormatDescriptor & AFD_RESERVED_BITS) refuse('ActiveFormatDescriptor');
  for (const [name, item] of Object.entries(COLOUR_LABEL_ITEMS) as [keyof typeof COLOUR_LABEL_ITEMS, string][]) {
    const label = stated[name];
    // Avid stores these labels with their halves swapped.
    if (isLabel(label) && !isPrivateLabel(label) && !itemOf(label).startsWith(item)) refuse(name);
  }
  if (BlackRefLevel !== undefined && WhiteRefLevel && BlackRefLevel >= WhiteRefLevel) {
    const text = `BlackRefLevel is ${BlackRefLevel}, and WhiteRefLevel only ${WhiteRefLevel}`;
    check.report('descriptor-picture', 'levels', text);
  }
}
