import type { CaptionFile } from '../../codecs/captions/caption-file.js';
import { cdpOf, cdpRateOf, type CdpRate } from '../../codecs/captions/cdp.js';
import type { Raster } from '../../codecs/st2038/syntax.js';
import { AncWrapping, encodeAncElement, type AncPacket } from '../../codecs/st436/packets.js';
import { ByteWriter } from '../../core/byte-writer.js';
import { MxfError } from '../../core/errors.js';
import { formatRatio } from '../../core/rational.js';
import type { Job } from '../../media/job.js';
import type { Pending } from '../../media/muxer.js';
import type { TimedProgram, TimedStream } from '../../media/timed.js';
import { isCcDataTrack, isSt2038Track, isSt436AncTrack, type Track } from '../../media/track.js';
import { DependentTransform } from '../dependent-transform.js';
import { AncillaryStream } from './ancillary-stream.js';
import { fileSource, packetSource, pictureSource, SourceChoice, trackSource } from './caption-sources.js';
import { Captioner } from './captioner.js';
import { CarriedData } from './carried-data.js';
import { FileCaptions, type TimecodeAnchor } from './file-captions.js';
import { PictureCaptions } from './picture-captions.js';

/** No raster has room for more packets in a frame. An element's 16-bit count, and its length, are safe below this. */
const MAX_PACKETS = 4096;

export interface AncillaryRequest {
  /** Without it, only ST 2038 is converted, and its packets stay as they are. */
  readonly captions?: 'embedded' | CaptionFile;
  /** The output wants the captions that an input has, wherever they are, so ancillary data serves as it is. */
  readonly takesAny?: boolean;
}

export interface AncillaryContext extends Job {
  /** Where the input starts, and its timecode there, unless the caller gave the output one of its own. */
  readonly anchor: TimecodeAnchor;
  readonly isTrimmedAtStart: boolean;
}

/**
 * The stage that makes one ST 436 track of a program's captions and ancillary data, after the trim. Undefined where
 * there is nothing for it to do.
 */
export function carryAncillary(
  input: TimedProgram,
  request: AncillaryRequest,
  context: AncillaryContext,
): AncillaryProgram | undefined {
  const hasSt2038 = input.dependent.some(({ track }) => isSt2038Track(track));
  const hasAncillary = hasSt2038 || input.dependent.some(({ track }) => isSt436AncTrack(track));
  const looksInPicture = request.takesAny && !hasAncillary && input.video.length > 0;
  const captions = looksInPicture ? 'embedded' : request.captions;
  return captions || hasSt2038 ? new AncillaryProgram(input, { captions }, context) : undefined;
}

export class AncillaryProgram extends DependentTransform implements Pending {
  readonly dependent: readonly TimedStream[];
  readyUntil: number;
  private readonly output: AncillaryStream;
  /** The streams of ST 436 and ST 2038. */
  private readonly carried: readonly CarriedData[];
  private readonly raster: Raster;
  private readonly cdpRate: CdpRate | undefined;
  private readonly pictures: PictureCaptions | undefined;
  private readonly file: FileCaptions | undefined;
  private readonly captioner: Captioner | undefined;
  /** The element of the next frame, while it waits for room in the heap. It is empty otherwise. */
  private readonly element = new ByteWriter();
  private laterPartHasCaptions = false;

  constructor(
    input: TimedProgram,
    { captions }: AncillaryRequest,
    private readonly context: AncillaryContext,
  ) {
    super(input);
    const { heap } = context.kernel;
    const { frameRate, firstFrame } = input;
    const dataWhere = (isWanted: (track: Track) => boolean): CarriedData[] =>
      input.dependent.filter(({ track }) => isWanted(track)).map((data) => new CarriedData(data, firstFrame, heap));
    this.readyUntil = firstFrame;
    this.raster = rasterOf(input);
    this.cdpRate = cdpRateOf(frameRate);
    this.carried = [...dataWhere(isSt436AncTrack), ...dataWhere(isSt2038Track)];
    const captionTracks = dataWhere(isCcDataTrack);
    if (captions) this.checkCanCaption();
    if (captions === 'embedded') {
      this.pictures = new PictureCaptions(input.video[0], heap);
      this.pictures.readNewPictures();
    } else if (captions) {
      this.file = new FileCaptions(captions, context.anchor, input, context.reporter.forFile(captions.name));
    }
    if (captions) this.captioner = this.createCaptioner(captionTracks);

    const replaced = [...this.carried, ...captionTracks];
    const first = replaced.at(0)?.stream;
    const reporter = first?.reporter ?? context.reporter;
    this.output = new AncillaryStream(outputTrackOf(first?.track), replaced, { tickRate: frameRate, reporter, heap });
    const kept = input.dependent.filter((stream) => !replaced.some((data) => data.stream === stream));
    this.dependent = [...kept, this.output];
    for (const { stream } of this.carried) {
      const text = 'its ST 2038 packets become an ST 436 track';
      if (isSt2038Track(stream.track)) stream.reporter.inform('ancillary-converted', text);
    }
  }

  advance(): Pending | undefined {
    const { input, output, element, pictures, readyUntil: frame } = this;
    const awaitsPicture = pictures !== undefined && input.readyUntil < input.endFrame && !pictures.isKnown(frame);
    if (input.readyUntil <= frame || awaitsPicture) {
      const pending = input.advance();
      pictures?.readNewPictures();
      return pending;
    }
    if (element.length === 0) encodeAncElement(this.packetsOf(frame), element);
    if (!output.hasRoomFor(element.length)) return this;
    output.add(element.written, frame);
    element.length = 0;
    this.readyUntil++;
    return undefined;
  }

  /** The output is flushed before any fill, so the memory of the packets that it has released may now be reused. */
  fill(): Promise<void> {
    this.output.makeRoomFor(this.element.length);
    return Promise.resolve();
  }

  override free(): void {
    this.output.free();
    super.free();
  }

  /** Has `reportEnd` speak for a later part of a split too, which has been written. */
  includePart({ captioner }: AncillaryProgram): void {
    captioner?.reportEnd();
    if (captioner?.hasCaptions) this.laterPartHasCaptions = true;
  }

  /** Says what the output, which ended before frame `presentedEnd`, lacks. */
  reportEnd(presentedEnd: number): void {
    const { captioner, file, pictures } = this;
    captioner?.reportEnd();
    file?.reportEnd(presentedEnd);
    const hasCaptions = captioner?.hasCaptions === true || this.laterPartHasCaptions;
    if (!pictures || hasCaptions) return;
    pictures.stream.reporter.warn('no-captions', 'no captions were found in its pictures, or beside them');
  }

  private checkCanCaption(): void {
    const { video, frameRate } = this.input;
    if (video.length === 0) {
      throw new MxfError('cannot-wrap', 'captions go with a picture, and there is none', 'Leave out `captions`');
    }
    if (this.cdpRate) return;
    const reason =
      `the picture has ${formatRatio(frameRate)} frames a second, and caption packets are defined only for ` +
      '23.976, 24, 25, 29.97, 30, 50, 59.94 and 60';
    throw new MxfError('cannot-wrap', reason, 'Convert the picture to one of those rates, or do without captions');
  }

  /** The sources go in order of preference: a caption file, or else a caption track; the picture; ancillary packets. */
  private createCaptioner(captionTracks: readonly CarriedData[]): Captioner {
    const { file, pictures, raster, context, edit } = this;
    const sources = file ? [fileSource(file, raster.wrapping)] : captionTracks.map(trackSource);
    if (pictures) sources.push(pictureSource(pictures));
    if (this.carried.length > 0) sources.push(packetSource(this.carried[0].stream.reporter));
    const cutAt = pictures && context.isTrimmedAtStart ? edit.start : undefined;
    const settings = { rate: this.cdpRate!, wrapping: raster.wrapping, cutAt };
    const reporter = sources[0].reporter;
    return new Captioner(new SourceChoice(sources, file !== undefined), settings, reporter);
  }

  private packetsOf(frame: number): AncPacket[] {
    const packets: AncPacket[] = [];
    for (const data of this.carried) data.takePackets(frame, this.raster, packets);
    if (this.captioner) this.captioner.addCdp(frame, packets);
    else this.checkCdpRate(packets);
    if (packets.length <= MAX_PACKETS) return packets;
    this.output.reporter.warn('ancillary-damaged', `left out the packets of a frame beyond its first ${MAX_PACKETS}`);
    return packets.slice(0, MAX_PACKETS);
  }

  /** Film that is wrapped without its pulldown, or data without a picture, may not have the rate that its CDPs state. */
  private checkCdpRate(packets: readonly AncPacket[]): void {
    const stated = packets.map(cdpOf).find(Boolean)?.rate;
    if (!stated || stated === this.cdpRate) return;
    const rate = formatRatio(stated.rate);
    const remedy = this.video.length > 0 ? "`captions: 'embedded'` builds them anew" : `\`rate: '${rate}'\` fits them`;
    const text = `its CDPs are for ${rate} frames a second, and the file has ${formatRatio(this.frameRate)}; ${remedy}`;
    this.output.reporter.warn('captions-rate', text);
  }
}

function rasterOf({ video }: TimedProgram): Raster {
  const track = video.at(0)?.track;
  if (track?.kind !== 'video') return { wrapping: AncWrapping.interlacedFrame, width: undefined };
  const { scan, format, fieldCount } = track.firstPicture;
  const isProgressive = scan === 'progressive' && fieldCount % 2 === 0;
  return { wrapping: isProgressive ? AncWrapping.progressiveFrame : AncWrapping.interlacedFrame, width: format.width };
}

/** An ST 436 track of the input lives on, with its name and its descriptor. */
function outputTrackOf(first: Track | undefined): Track {
  return first && isSt436AncTrack(first) ? first : { kind: 'passthrough', type: 'data', codec: 'st436-anc' };
}
