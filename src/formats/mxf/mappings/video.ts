import { FIRST_VIDEO_STREAM, isVideoStreamId } from '../../../codecs/pes/header.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { formatRatio, rational, ratioValue, type Rational } from '../../../core/rational.js';
import type { ScanType, VideoPacket } from '../../../media/packet.js';
import { fitsWithin, type Presentation, type Rectangle } from '../../../media/presentation.js';
import { SPLIT_ADVICE } from '../../../media/stream.js';
import type { ParsedVideoTrack, TrackLabels } from '../../../media/track.js';
import type { CodedPicture, VideoCodec, VideoFormat } from '../../../media/video-format.js';
import { byteOf, dotted, ITEM_TYPES } from '../metadata/labels.js';
import type { MetadataSet, Properties, PropertyName, SetKind } from '../metadata/model.js';
import type { Profile } from '../profile.js';
import { avcProperties } from './avc-video.js';
import { CarriedPicture } from './carried-picture.js';
import { unlabelledColour } from './colour.js';
import { CP_PICTURE_ITEM, D10_PICTURE_ELEMENT, d10ContainerOf, isD10Container } from './d10.js';
import { hevcProperties } from './hevc-video.js';
import {
  MAPPING_BYTES,
  mpegContainer,
  mpegElementType,
  type DescriptorContext,
  type Mapping,
  type Wrapping,
} from './mapping.js';
import { mpeg2Properties } from './mpeg2-video.js';
import { mpeg4Properties } from './mpeg4-video.js';
import { mxfMetadataOf, type MxfTrackMetadata } from './native.js';
import { isAvcIntraCoding, isD10Coding } from './picture-coding.js';
import { pictureProperties } from './picture-descriptor.js';
import { presentationConflicts } from './presentation-conflicts.js';
import { differenceOf, presentationOf, withPresentation } from './presentation.js';
import { StreamStatistics } from './stream-statistics.js';

interface CodecMapping {
  descriptorKind: SetKind;
  /** Byte 14 of the container label, where the elements have no PES headers. */
  mappingByte: number;
  /** Each codec's function takes the statistics of that codec's own format. */
  properties(statistics: StreamStatistics, isFinal: boolean): Properties;
}

const CODEC_MAPPINGS: Record<VideoCodec, CodecMapping> = {
  mpeg1: { descriptorKind: 'MPEGVideoDescriptor', mappingByte: MAPPING_BYTES.es, properties: mpeg2Properties },
  mpeg2: { descriptorKind: 'MPEGVideoDescriptor', mappingByte: MAPPING_BYTES.es, properties: mpeg2Properties },
  mpeg4: { descriptorKind: 'CDCIDescriptor', mappingByte: MAPPING_BYTES.es, properties: mpeg4Properties },
  avc: { descriptorKind: 'CDCIDescriptor', mappingByte: MAPPING_BYTES.avc, properties: avcProperties },
  hevc: { descriptorKind: 'CDCIDescriptor', mappingByte: MAPPING_BYTES.hevc, properties: hevcProperties },
};

const SD_WIDTH = 720;

/** The stream_id that a picture track has in PES packets: the one that it came with, if that is for video. */
function videoStreamId({ pesStreamId }: TrackLabels): number {
  return pesStreamId !== undefined && isVideoStreamId(pesStreamId) ? pesStreamId : FIRST_VIDEO_STREAM;
}

/** What the descriptor of a stream with these statistics says, its rate and container aside. */
export function videoProperties(statistics: StreamStatistics, isFinal: boolean, statedScan?: ScanType): Properties {
  const [{ codec }] = statistics.formats;
  return { ...pictureProperties(statistics, statedScan), ...CODEC_MAPPINGS[codec].properties(statistics, isFinal) };
}

/** MPEG-1, MPEG-2, MPEG-4 Visual (ST 381-2), AVC (ST 381-3) and HEVC (ST 381-5) as a picture track. */
export class VideoMapping implements Mapping {
  readonly type = 'video';
  readonly statistics = new StreamStatistics();
  private readonly firstPicture: CodedPicture;
  private readonly source: MxfTrackMetadata | undefined;
  private byteCount = 0;

  /**
   * The descriptor describes the track's first picture until one has been observed. `pesStreamId` is given where the
   * elements keep their PES headers.
   */
  constructor(
    private readonly track: ParsedVideoTrack,
    private readonly reporter: Reporter,
    private readonly pesStreamId?: number,
    private readonly profile?: Pick<Profile, 'pictureDefaults' | 'fieldOrder' | 'describePicture' | 'constantPictures'>,
  ) {
    this.firstPicture = track.firstPicture;
    this.source = mxfMetadataOf(track);
    // A range may begin after the only picture that has the HDR values.
    this.statistics.masteringDisplay = this.firstPicture.masteringDisplay;
    this.statistics.contentLight = this.firstPicture.contentLight;
  }

  get codec(): VideoCodec {
    return this.firstPicture.format.codec;
  }

  elementType(wrapping: Wrapping): number {
    return this.isD10(wrapping) ? D10_PICTURE_ELEMENT : mpegElementType(wrapping);
  }

  itemType(wrapping: Wrapping): number {
    return this.isD10(wrapping) ? CP_PICTURE_ITEM : ITEM_TYPES.video;
  }

  observe(picture: VideoPacket): void {
    const change = this.statistics.add(picture as CodedPicture);
    this.byteCount += picture.size;
    if (!change) return;
    const text = `${change}; the descriptor gives the first. ${SPLIT_ADVICE}`;
    this.reporter.warn('format-varies', text, picture.sourceOffset);
  }

  buildDescriptor(context: DescriptorContext): MetadataSet {
    const { profile } = this;
    const own = this.ownDescriptor(context);
    const descriptor = profile?.pictureDefaults ? this.withDefaults(own, profile.pictureDefaults, context) : own;
    return profile?.describePicture?.(descriptor) ?? descriptor;
  }

  /** A source's descriptor may lack what its bitstream states, and a default must not contradict that. */
  private withDefaults(own: MetadataSet, defaults: Properties, context: DescriptorContext): MetadataSet {
    const coded = this.describe(context);
    const names = Object.keys(defaults) as PropertyName[];
    return { ...own, ...Object.fromEntries(names.map((name) => [name, own[name] ?? coded[name] ?? defaults[name]])) };
  }

  /** The descriptor that the options, the source and the bitstream give. */
  private ownDescriptor(context: DescriptorContext): MetadataSet {
    const statistics = this.statisticsSoFar();
    const stated = this.statedPresentation();
    const carried = this.carry(context);
    if (!carried) return withPresentation(this.describe(context, this.profile?.fieldOrder ?? stated.scan), stated);

    const descriptor = withPresentation(carried.descriptor, stated);
    const { PictureEssenceCoding: coding } = descriptor;
    if (this.isD10(context.wrapping)) descriptor.EssenceContainer = d10Container(this.source!.descriptor!);
    // The source's average bit rate is that of all its pictures. In AVC-Intra, any part of them has the same.
    const hasStaleAverage = context.isFinal && !this.isWhole && !isAvcIntraCoding(coding);
    for (const sub of descriptor.SubDescriptors ?? []) {
      if (!sub.AVCAverageBitRate || !hasStaleAverage) continue;
      sub.AVCAverageBitRate = Math.round((8 * this.byteCount * ratioValue(context.editRate)) / statistics.count);
    }
    return descriptor;
  }

  /** Reports where the option, the container and the bitstream disagreed. Call it when all is observed. */
  reportEnd(context: DescriptorContext): void {
    const { reporter } = this;
    const { corrections = [], additions = [] } = this.carry(context) ?? {};
    if (corrections.length > 0) {
      reporter.warn('descriptor-corrected', `the descriptor now goes by the bitstream: ${corrections.join('; ')}`);
    }
    if (additions.length > 0) {
      reporter.inform('descriptor-completed', `the descriptor now also has the bitstream's ${additions.join(', ')}`);
    }
    const written = this.buildDescriptor(context);
    this.reportChangedMapping(written.EssenceContainer!);
    this.reportFixedShape(written, context);
    const conflicts = presentationConflicts(written, this.describe(context));
    if (conflicts.length > 0) {
      const text = `in the descriptor ${conflicts.join('; ')}. The pictures are not changed, and some players go by them`;
      reporter.warn('presentation-conflict', text);
    }
    const unused = this.unusablePresentation();
    if (unused.length > 0) reporter.warn('metadata-not-carried', `not carried over: ${unused.join(', ')}`);
  }

  /** A profile that fixes the shape of the picture overrules a container or an option that gave another. */
  private reportFixedShape(written: MetadataSet, context: DescriptorContext): void {
    if (!this.track.presentation) return;
    const own = shapeOf(this.ownDescriptor(context));
    const fixed = shapeOf(written);
    if (own === undefined || own === fixed) return;
    this.reporter.inform('mapping-changed', `the profile has the picture shown as ${fixed}, in place of ${own}`);
  }

  /** PES headers come and go by an option, which needs no report. */
  private reportChangedMapping(container: string): void {
    const before = this.source?.descriptor;
    if (!before?.EssenceContainer || before.StoredWidth === undefined) return;
    const oldMapping = this.source!.mapping;
    const newMapping = byteOf(container, 14);
    const involvesPes = oldMapping === MAPPING_BYTES.pes || newMapping === MAPPING_BYTES.pes;
    if (oldMapping === newMapping || involvesPes) return;
    const text = `its container label ${dotted(before.EssenceContainer)} is now ${dotted(container)}`;
    this.reporter.inform('mapping-changed', text);
  }

  /** The descriptor that the bitstream gives. */
  private describe({ editRate, wrapping, isFinal }: DescriptorContext, statedScan?: ScanType): MetadataSet {
    const { descriptorKind, mappingByte } = CODEC_MAPPINGS[this.codec];
    const mapping = this.pesStreamId ? MAPPING_BYTES.pes : mappingByte;
    const streamId = this.pesStreamId ?? videoStreamId(this.track);
    return {
      kind: descriptorKind,
      SampleRate: editRate,
      EssenceContainer: mpegContainer(mapping, streamId, wrapping),
      ...videoProperties(this.statisticsSoFar(), isFinal, statedScan),
    };
  }

  private carry(context: DescriptorContext): CarriedPicture | undefined {
    const source = this.source?.descriptor;
    // The descriptor that a repair makes for essence with no metadata has only labels.
    if (source?.StoredWidth === undefined) return undefined;
    const statistics = this.statisticsSoFar();
    return new CarriedPicture(source, {
      statistics,
      descriptor: this.describe(context),
      codecProperties: CODEC_MAPPINGS[this.codec].properties(statistics, context.isFinal),
      isWhole: context.isFinal && this.isWhole,
      isSourceUnfinished: !this.source!.file.isFinal,
    });
  }

  private get isWhole(): boolean {
    return this.statistics.count === this.source?.stored;
  }

  /** What an option or a container says, beyond what a descriptor that is carried over has already. */
  private statedPresentation(): Presentation {
    const carried = this.source?.descriptor;
    const stated = differenceOf(this.track.presentation ?? {}, carried ? presentationOf(carried) : {});
    const { displayRectangle: shown } = stated;
    const { format } = this.firstPicture;
    if (shown && !fitsWithin(shown, format)) return { ...stated, displayRectangle: undefined };
    if (shown) stated.aspectRatio ??= croppedAspect(format, shown);
    return stated;
  }

  /** What a container other than MXF says, and the descriptor cannot, in words. */
  private unusablePresentation(): string[] {
    const { presentation } = this.track;
    if (!presentation || this.source) return [];
    const { displayRectangle: shown, scan } = presentation;
    const unusable = unlabelledColour(presentation);
    if (shown && !fitsWithin(shown, this.firstPicture.format)) unusable.push('a display rectangle beyond the picture');
    const { scans } = this.statisticsSoFar();
    if (scan && !scans.has(scan) && !scans.has('progressive')) unusable.push(`a claim that the pictures are ${scan}`);
    return unusable;
  }

  /** The mapping of ST 386 has only frame wrapping. */
  private isD10(wrapping: Wrapping): boolean {
    if (this.profile?.constantPictures?.framing === 'd10') return true;
    const coding = this.source?.descriptor?.PictureEssenceCoding;
    return this.codec === 'mpeg2' && isD10Coding(coding) && wrapping === 'frame' && !this.pesStreamId;
  }

  private statisticsSoFar(): StreamStatistics {
    if (this.statistics.count > 0) return this.statistics;
    const provisional = new StreamStatistics();
    provisional.add(this.firstPicture);
    return provisional;
  }
}

/** Such as `704x480 at 8,28 in 4/3`. */
function shapeOf(descriptor: MetadataSet): string | undefined {
  const { displayRectangle: shown, aspectRatio } = presentationOf(descriptor);
  if (!shown || !aspectRatio) return undefined;
  return `${shown.width}x${shown.height} at ${shown.left},${shown.top} in ${formatRatio(aspectRatio)}`;
}

/** Avid has a container label of its own for D-10. The usual one numbers its kinds as the coding label does. */
function d10Container({ EssenceContainer, PictureEssenceCoding = '' }: MetadataSet): string {
  return isD10Container(EssenceContainer) ? EssenceContainer! : d10ContainerOf(PictureEssenceCoding);
}

/** In standard definition the stream's ratio is that of the active picture already. Elsewhere the pixels keep their shape. */
function croppedAspect(format: VideoFormat, shown: Rectangle): Rational {
  const { aspectRatio } = format;
  if (format.width === SD_WIDTH) return aspectRatio;
  const { width, height } = format.displayRectangle ?? format;
  return rational(aspectRatio.numerator * shown.width * height, aspectRatio.denominator * shown.height * width);
}
