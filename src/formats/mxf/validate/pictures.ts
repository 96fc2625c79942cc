import { PictureOrder } from '../../../codecs/picture-order.js';
import { unreadablePicture } from '../../../codecs/picture-timer.js';
import type { VideoParser } from '../../../codecs/video-parser.js';
import { Reporter } from '../../../core/diagnostics.js';
import { Queue } from '../../../core/queue.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { FIELDS_PER_FRAME } from '../../../media/fields.js';
import type { PictureInfo } from '../../../media/packet.js';
import type { CodedPictureInfo } from '../../../media/video-format.js';
import type { MxfFileReader } from '../demux/file-reader.js';
import { createHeaderParser } from '../demux/header-parser.js';
import type { EssenceTrack } from '../demux/packages.js';
import { withoutStrayKey } from '../demux/payload.js';
import { indexFlagsOf } from '../mappings/index-flags.js';
import { StreamStatistics } from '../mappings/stream-statistics.js';
import type { EntryChecks } from './entry-checks.js';
import type { Findings } from './findings.js';
import { PictureEntryRules, type ObservedPicture } from './picture-entries.js';

/** How many of the latest I pictures a key frame offset is compared with. */
const INTRA_KEPT = 4;
/** How many edit units from a gap the order of pictures may be upset by what was lost. */
const LOSS_DISTANCE = 17;
const MAX_EMPTY_UNITS = 2 ** 12;

/** The bytes of one edit unit of a picture track, and where they lie. */
interface StoredPicture {
  data: Uint8Array;
  offset: number;
  position: number;
}

/** Reads a track's pictures, and works out from them alone what its index and descriptor should say. */
export class PictureRules {
  readonly statistics = new StreamStatistics();
  /** How many edit units the track has had, empty ones included. */
  editUnitCount = 0;
  private readonly headerParser: VideoParser;
  private readonly entries: PictureEntryRules;
  /** The file offset of the first element that is not empty. */
  private firstOffset: number | undefined;
  /** Takes the header parser's warnings, which are only counted. */
  private readonly parserReporter = new Reporter();
  private readonly order = new PictureOrder<ObservedPicture, number>((observed) => this.present(observed));
  /** The stored positions, in order, for which it is not yet known which picture is shown there. */
  private readonly unpresented = new Queue<ObservedPicture>();
  /** These are held back until it is known whether a gap follows them. */
  private readonly awaitingGap = new Queue<ObservedPicture>();
  /** The empty edit units whose entries are still to be queued, in their turn among the pictures'. */
  private readonly emptyUnits = new Queue<{ position: number; offset: number }>();
  private intraBefore: ObservedPicture['intraBefore'] = [];
  private keyFrameAt: number | undefined;
  private previous: PictureInfo | undefined;
  /** Under pulldown, an empty element stands for repeated fields and not for a lost picture. */
  private hasPulldown = false;
  private latestGap = -Infinity;

  constructor(
    readonly track: EssenceTrack,
    private readonly findings: Findings,
    kernel: Kernel,
    /** Given only for the track whose pictures the index describes. */
    private readonly entryChecks: EntryChecks | undefined,
  ) {
    this.entries = new PictureEntryRules(track, findings);
    this.headerParser = createHeaderParser(track, kernel, this.parserReporter).parser;
  }

  take(packet: StoredPicture): void {
    const { position } = packet;
    const isEmpty = packet.data.length === 0;
    this.editUnitCount = position + 1;
    if (isEmpty && !this.hasPulldown) this.latestGap = position;
    this.queueEntryChecks(position - LOSS_DISTANCE);
    if (isEmpty) {
      this.emptyUnits.push({ position, offset: packet.offset });
      return;
    }
    this.firstOffset ??= packet.offset;

    const parsed = this.parseElement(packet);
    // Nothing can be said of elements before the first picture that can be read.
    if (!parsed && !this.previous) return;
    const picture = parsed ?? unreadablePicture(this.previous);
    this.previous = picture;
    if (picture.fieldCount !== FIELDS_PER_FRAME) this.hasPulldown = true;
    if (parsed) this.statistics.add(parsed);

    const dependency = parsed && this.order.keyFrameOf(parsed, position);
    if (dependency) this.keyFrameAt = dependency.keyFrame;
    const observed: ObservedPicture = {
      position,
      offset: packet.offset,
      picture,
      format: parsed?.format,
      flags: dependency && indexFlagsOf(picture, dependency.leadsClosedGop, this.track.codec),
      keyFrameAt: this.keyFrameAt,
      leadsBrokenLink: dependency?.leadsBrokenLink ?? false,
      hasLeadingPictures: false,
      intraBefore: this.intraBefore,
      shownFrom: undefined,
    };
    if (picture.type === 'I') {
      // Earlier pictures still refer to the old list, so it is replaced and not changed.
      this.intraBefore = [...this.intraBefore, { position, isKeyFrame: picture.isKeyFrame }].slice(-INTRA_KEPT);
    }
    this.unpresented.push(observed);
    this.order.push(observed);
  }

  /** Checks that the element is one whole access unit, and returns its picture if that can be read. */
  private parseElement({ data, offset, position }: StoredPicture): CodedPictureInfo | undefined {
    const { findings, parserReporter } = this;
    const warningsBefore = parserReporter.total;
    const pictures = this.headerParser.parseHeaders(data);

    const where = { offset, editUnit: position, track: this.track.number };
    const beginsWithStartCode = data[0] === 0 && data[1] === 0;
    const lacksPicture = pictures.length === 0 && this.previous !== undefined;
    if (!beginsWithStartCode) {
      const isHarmless = pictures.length === 1 && withoutStrayKey(data) !== data;
      findings.add('picture-access-unit', 'the element does not begin with a start code', { ...where, isHarmless });
    } else if (pictures.length > 1 || lacksPicture) {
      findings.add('picture-access-unit', `the element holds ${pictures.length} pictures, not one`, where);
    } else if (parserReporter.total > warningsBefore) {
      findings.add('picture-damaged', 'the picture is incomplete, or has a damaged header', where);
    }
    return pictures.at(0);
  }

  /** A file that is cut short has lost the pictures that would order its last ones. */
  end(isWhole: boolean): void {
    if (isWhole) this.order.flush();
    this.queueEntryChecks(Infinity);
  }

  /** Call this once every index entry has been checked. */
  async finish(fileReader: MxfFileReader, isWhole: boolean): Promise<void> {
    const { entries, statistics, firstOffset, track } = this;
    entries.finish(statistics);
    await entries.predictionClaims.check(fileReader, isWhole);
    if (firstOffset !== undefined && statistics.count === 0) {
      this.findings.unchecked.add(`the pictures of track ${track.number}, of which none has headers that can be read`);
    }
  }

  /** Called for each picture in presentation order. The nth picture to be shown is shown at the nth stored position. */
  private present({ position: storedAt, keyFrameAt, leadsBrokenLink, offset }: ObservedPicture): void {
    const { track } = this;
    const slot = this.unpresented.shift()!;
    slot.shownFrom = storedAt;
    slot.hasLeadingPictures = storedAt > slot.position;
    const isShown = slot.position >= track.origin;
    // A stream with no I picture at all is refreshed gradually, and has no key frames to need.
    const lacksKeyFrame = keyFrameAt === undefined && this.statistics.intraCount > 0;
    if (isShown && (lacksKeyFrame || leadsBrokenLink)) {
      const missing = lacksKeyFrame ? 'from before the file' : 'that was edited out at a broken link';
      const where = { offset, editUnit: storedAt, track: track.number };
      this.findings.add('picture-undecodable', `a picture that is shown needs one ${missing}`, where);
    }
    if (slot.flags !== undefined) this.awaitingGap.push(slot);
  }

  /** Hands on the pictures that are stored before `limit`, to be held against their index entries. */
  private queueEntryChecks(limit: number): void {
    const { awaitingGap, entries, findings } = this;
    while ((awaitingGap.at(0)?.position ?? Infinity) < limit) {
      const observed = awaitingGap.shift()!;
      const { position } = observed;
      // Where pictures were lost, only their time stamps knew the order of those that are left.
      if (this.latestGap > position - LOSS_DISTANCE) {
        observed.shownFrom = undefined;
        findings.unchecked.add('the order of pictures next to lost ones');
      }
      this.queueEmptyChecks(position);
      this.entryChecks?.push({ position, run: (entry) => entries.check(entry, observed) });
    }
    this.queueEmptyChecks(Math.min(limit, this.unpresented.at(0)?.position ?? Infinity));
  }

  private queueEmptyChecks(limit: number): void {
    const { emptyUnits, entries } = this;
    // A long gap must not fill the memory while a picture before it waits to be presented.
    while (emptyUnits.length > MAX_EMPTY_UNITS) emptyUnits.shift();
    while ((emptyUnits.at(0)?.position ?? Infinity) < limit) {
      const { position, offset } = emptyUnits.shift()!;
      this.entryChecks?.push({ position, run: (entry) => entries.checkEmpty(entry, position, offset) });
    }
  }
}
