import { roundUp } from '../../../core/bytes.js';
import { fitsWithin, type Presentation } from '../../../media/presentation.js';
import { dotted } from '../metadata/labels.js';
import {
  isPropertyName,
  requiredProperties,
  type MetadataSet,
  type Properties,
  type PropertyName,
} from '../metadata/model.js';
import { identifyEssence } from './essence.js';
import { UNKNOWN_DELAY } from './gop-statistics.js';
import { carriedContainer, copyDescriptor } from './native.js';
import { isCodingTrue, isD10Coding } from './picture-coding.js';
import { FIRST_FIELD_DOMINANT, FULL_FRAME } from './picture-descriptor.js';
import { differenceOf, displayProperties, presentationOf, withPresentation } from './presentation.js';
import type { StreamStatistics } from './stream-statistics.js';
import { fieldsPerHeight } from './track-info.js';

/** The properties that together say where the pixels are. */
// prettier-ignore
const GEOMETRY: PropertyName[] = [
  'SignalStandard', 'FrameLayout', 'StoredWidth', 'StoredHeight', 'SampledWidth', 'SampledHeight', 'SampledXOffset',
  'SampledYOffset', 'DisplayWidth', 'DisplayHeight', 'DisplayXOffset', 'DisplayYOffset', 'VideoLineMap', 'FieldDominance',
];
const SAMPLING: PropertyName[] = ['ComponentDepth', 'HorizontalSubsampling', 'VerticalSubsampling'];
const LEVELS: PropertyName[] = ['BlackRefLevel', 'WhiteRefLevel', 'ColorRange'];
const COLOUR: PropertyName[] = ['TransferCharacteristic', 'CodingEquations', 'ColorPrimaries'];

// The descriptors of all the codecs name their properties alike, so these patterns sort them for every codec.
/** These properties speak of all the stored pictures, and so go stale in a trim. */
const WHOLE_STREAM = /SingleSequence|ConstantB|ContentKind|GO[PV]$|BPictureCount|BVOPCount|DecodingDelay/;
/** Writers differ on what these mean, so a value that is not ours is not thereby wrong. */
const LOOSELY_DEFINED = /SingleSequence|ConstantB|ContentKind|Identical|VC(Closed|Max)(GOP|BPicture)|Constraint|Flag/;
/** Limits that the stream may stay below. */
const UPPER_LIMIT = /Max|BVOPCount|BitRate/;

/** An interlaced frame is coded in whole macroblocks of each field. */
const MACROBLOCK_PAIR_HEIGHT = 32;
/** A sequence header rounds the bit rate up to a multiple of this (H.262 6.3.3). */
const BIT_RATE_UNIT = 400;

/** What the bitstream of a copied track shows. */
export interface MeasuredPictures {
  statistics: StreamStatistics;
  /** The descriptor that the bitstream alone gives. */
  descriptor: MetadataSet;
  /** Those of its properties that are the codec's own. */
  codecProperties: Properties;
  /** The statistics cover just the pictures that the source's descriptor did. */
  isWhole: boolean;
  /** The source's metadata was written before its essence had ended. */
  isSourceUnfinished: boolean;
}

/**
 * The descriptor of a track from an MXF file. It is the source's, down to what that leaves out, so that readers say the
 * same of both files. Only what the bitstream shows to be untrue, or a trim has made stale, is renewed.
 */
export class CarriedPicture {
  readonly descriptor: MetadataSet;
  /** What the source said wrongly of the coding, in words. */
  readonly corrections: string[] = [];
  /** What it left out, and the bitstream supplied. */
  readonly additions: string[] = [];

  constructor(
    private readonly source: MetadataSet,
    private readonly measured: MeasuredPictures,
  ) {
    this.descriptor = copyDescriptor(source);
    this.carryLabels();
    this.carryGeometry();
    this.carrySampling();
    this.carryCodecProperties();
    this.completePresentation();
    const missing = requiredProperties(this.descriptor.kind).filter((name) => this.descriptor[name] === undefined);
    this.renew(missing);
  }

  private carryLabels(): void {
    const { descriptor, source } = this;
    const { descriptor: made, statistics } = this.measured;
    descriptor.SampleRate = made.SampleRate;
    descriptor.EssenceContainer = carriedContainer(source, made.EssenceContainer!);
    const coding = source.PictureEssenceCoding;
    const [{ codec }] = statistics.formats;
    if (!isCodingTrue(coding, made.PictureEssenceCoding!, statistics)) this.correct('PictureEssenceCoding');
    // The header of an unfinished file says Long GOP before it knows the GOPs.
    const isGuess = this.measured.isSourceUnfinished && codec === 'mpeg2' && source.MaxGOP === undefined;
    if (isGuess && !isD10Coding(coding)) this.renew(['PictureEssenceCoding']);

    const isOtherCodec = identifyEssence('video', source).codec !== codec;
    // ST 381-2 10.2 asks for the MPEG Video Descriptor, which only adds to the CDCI one. ST 386 has no use for it.
    const lacksMpegClass = made.kind === 'MPEGVideoDescriptor' && !isD10Coding(descriptor.PictureEssenceCoding);
    const isOutdated = source.kind === 'PictureDescriptor' || (source.kind === 'CDCIDescriptor' && lacksMpegClass);
    if (!isOtherCodec && !isOutdated) return;
    const unknownSubs = descriptor.SubDescriptors?.filter(({ kind }) => kind === 'Other') ?? [];
    const subDescriptors = [...(made.SubDescriptors ?? []), ...unknownSubs];
    Object.assign(descriptor, { ...this.measured.codecProperties, ...descriptor, kind: made.kind });
    descriptor.SubDescriptors = subDescriptors.length > 0 ? subDescriptors : undefined;
  }

  /** The stored size may be anything from the size that is shown to the size that is coded. */
  private carryGeometry(): void {
    const { source } = this;
    const { descriptor: made, statistics } = this.measured;
    const [format] = statistics.formats;
    const width = source.StoredWidth ?? 0;
    const height = (source.StoredHeight ?? 0) * fieldsPerHeight(source);
    const shown = presentationOf(source).displayRectangle;
    const widthFits = width >= format.width && width <= format.codedWidth;
    const heightFits = height >= format.height && height <= roundUp(format.codedHeight, MACROBLOCK_PAIR_HEIGHT);
    if (!widthFits || !heightFits) {
      if (width > 0) {
        this.corrections.push(`the stored size was ${width}x${height}, for ${format.width}x${format.height}`);
      }
      this.renew(GEOMETRY);
    } else if (source.FrameLayout === FULL_FRAME && !statistics.scans.has('progressive')) {
      this.corrections.push('the interlaced pictures were described as progressive');
      this.renew(GEOMETRY);
      if (shown && fitsWithin(shown, format)) {
        Object.assign(this.descriptor, displayProperties(shown, fieldsPerHeight(made)));
      }
    } else if (shown && !fitsWithin(shown, { width, height })) {
      this.corrections.push(`the display rectangle reached outside the stored ${width}x${height}`);
      this.renew(GEOMETRY);
    } else if (made.FieldDominance && made.FieldDominance !== (source.FieldDominance ?? FIRST_FIELD_DOMINANT)) {
      this.correct('FieldDominance');
    }
  }

  private carrySampling(): void {
    const { source } = this;
    const { descriptor: made, statistics } = this.measured;
    // Neither RGB nor monochrome pictures have chroma for the subsampling to describe.
    if (source.kind === 'RGBADescriptor' || statistics.formats[0].chroma === '4:0:0') return;
    const stated: Properties = { VerticalSubsampling: 1, ...source };
    for (const name of SAMPLING) if (stated[name] !== made[name]) this.correct(name);
    const hasOtherDepth = Boolean(source.ComponentDepth) && source.ComponentDepth !== made.ComponentDepth;
    if (hasOtherDepth) this.renew(LEVELS);
  }

  private carryCodecProperties(): void {
    const { descriptor } = this;
    const { descriptor: made, codecProperties } = this.measured;
    if (descriptor.kind === made.kind) this.renewIn(descriptor, codecProperties);
    for (const sub of descriptor.SubDescriptors ?? []) {
      const madeSub = made.SubDescriptors?.find(({ kind }) => kind === sub.kind);
      if (madeSub) this.renewIn(sub, madeSub);
    }
  }

  private renewIn(set: MetadataSet, made: Properties): void {
    for (const name of Object.keys(made).filter(isPropertyName)) {
      const actual = made[name];
      const stated = set[name];
      const isUnknown = stated === undefined || (name.endsWith('DecodingDelay') && stated === UNKNOWN_DELAY);
      if (WHOLE_STREAM.test(name) && (isUnknown || !this.measured.isWhole)) {
        Object.assign(set, { [name]: actual });
      } else if (isScalar(stated) && isScalar(actual) && isUntrue(name, stated, actual)) {
        this.corrections.push(`${name} was ${stated}, for ${actual}`);
        Object.assign(set, { [name]: actual });
      }
    }
  }

  /** The colour labels count as one statement, so a source that has any of them gets no more. */
  private completePresentation(): void {
    const { source } = this;
    const stated = presentationOf(source);
    const coded = presentationOf(this.measured.descriptor);
    const added: Presentation = {};
    const add = (words: string, values: Presentation): void => {
      if (Object.values(values).every((value) => value === undefined)) return;
      Object.assign(added, values);
      this.additions.push(words);
    };
    const { aspectRatio, activeFormat, primaries, transfer, matrix, masteringDisplay, contentLight } = coded;
    if (!stated.aspectRatio) add('aspect ratio', { aspectRatio });
    if (stated.activeFormat === undefined) add('AFD', { activeFormat });
    const colour = { primaries, transfer, matrix };
    // The labels of standard definition stand for several code points each, and would blur what the bitstream says.
    const isBlurred = Object.keys(differenceOf(colour, this.measured.statistics.formats[0].colour ?? {})).length > 0;
    if (COLOUR.every((name) => source[name] === undefined) && !isBlurred) add('colour', colour);
    if (stated.isFullRange === undefined && coded.isFullRange) add('range', { isFullRange: true });
    if (!source.MasteringDisplayPrimaries) add('mastering display', { masteringDisplay });
    if (!stated.contentLight) add('content light levels', { contentLight });
    Object.assign(this.descriptor, withPresentation(this.descriptor, added));
  }

  private correct(name: PropertyName): void {
    const stated = this.source[name];
    const text = (value: unknown): string => (typeof value === 'string' ? dotted(value) : String(value));
    if (stated) this.corrections.push(`${name} was ${text(stated)}, for ${text(this.measured.descriptor[name])}`);
    else this.additions.push(name === 'PictureEssenceCoding' ? 'coding label' : name);
    this.renew([name]);
  }

  private renew(names: PropertyName[]): void {
    for (const name of names) Object.assign(this.descriptor, { [name]: this.measured.descriptor[name] });
  }
}

function isScalar(value: unknown): value is number | boolean {
  return typeof value === 'number' || typeof value === 'boolean';
}

function isUntrue(name: PropertyName, stated: number | boolean, actual: number | boolean): boolean {
  if (LOOSELY_DEFINED.test(name)) return false;
  // A flag is a guarantee, which may be withheld from any stream.
  if (typeof stated === 'boolean') return stated && !actual;
  // Writers count the delay in different ways, and agree only on whether there is any.
  if (name.endsWith('DecodingDelay')) return stated === 0 && actual !== 0;
  if (!UPPER_LIMIT.test(name)) return stated !== actual;
  const isUnlimited = stated === 0 && /GO[PV]$|BitRate/.test(name);
  const margin = name.endsWith('BitRate') ? BIT_RATE_UNIT : 0;
  return !isUnlimited && Number(actual) > stated + margin;
}
