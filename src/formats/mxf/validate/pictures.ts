import { PictureOrder } from '../../../codecs/picture-order.js';
import type { VideoParser } from '../../../codecs/video-parser.js';
import { Reporter } from '../../../core/diagnostics.js';
import { Queue } from '../../../core/queue.js';
import type { Kernel } from '../../../kernel/kernel.js';
import type { PictureInfo } from '../../../media/packet.js';
import { createHeaderParser, unreadablePicture } from '../demux/header-parser.js';
import type { EssenceTrack } from '../demux/packages.js';
import type { StoredPacket } from '../demux/packetizers/packetizer.js';
import { withoutStrayKey } from '../demux/payload.js';
import { indexFlagsOf } from '../mappings/index-flags.js';
import { StreamStatistics } from '../mappings/stream-statistics.js';
import type { Findings } from './findings.js';
import type { ClaimQueue } from './index-rules.js';
import { checkEntry, type Observed } from './picture-entries.js';

const INTRA_KEPT = 4;
/** How far from a gap the order of pictures may be upset by what was lost. */
const LOSS_REACH = 17;

/** Reads a track's pictures, and works out from them alone what its index and descriptor should say. */
export class PictureRules {
  readonly profile = new StreamStatistics();
  /** How many edit units it has had. */
  count = 0;
  private readonly headerParser: VideoParser;
  private readonly damage = new Reporter();
  private damageCount = 0;
  private keyAt: number | undefined;
  private readonly reorderer = new PictureOrder<Observed, number>((seen) => this.show(seen));
  private readonly unshown = new Queue<Observed>();
  private intraBefore: Observed['intraBefore'] = [];
  private isPulledDown = false;
  /** These are held back until it is known whether a gap follows them. */
  private readonly waiting = new Queue<Observed>();
  private latestGap = -Infinity;
  private previous: PictureInfo | undefined;

  /** `claims` is given for the track whose order the index gives. */
  constructor(
    readonly track: EssenceTrack,
    private readonly findings: Findings,
    kernel: Kernel,
    private readonly claims: ClaimQueue | undefined,
  ) {
    this.headerParser = createHeaderParser(track, kernel, this.damage).parser;
    this.damageCount = this.damage.total;
  }

  take({ data, offset, position }: StoredPacket): void {
    const { findings } = this;
    this.count = position + 1;
    if (data.length === 0 && !this.isPulledDown) this.latestGap = position;
    this.claimUpTo(position - LOSS_REACH);
    if (data.length === 0) return;
    const where = { offset, editUnit: position, track: this.track.number };
    const found = this.headerParser.parseHeaders(data);
    const [first] = found;
    const isCutRight = data[0] === 0 && data[1] === 0;
    if (found.length > 1 || !isCutRight || (!first && this.previous)) {
      const text = isCutRight
        ? `the element holds ${found.length} pictures, not one`
        : 'the element does not begin with a start code';
      findings.add('picture-access-unit', text, {
        ...where,
        isHarmless: found.length === 1 && withoutStrayKey(data) !== data,
      });
    } else if (this.damage.total > this.damageCount) {
      findings.add('picture-damaged', 'the picture is incomplete, or has a damaged header', where);
    }
    this.damageCount = this.damage.total;
    if (!first && !this.previous) return;
    const picture = (this.previous = first ?? unreadablePicture(this.previous));
    this.isPulledDown ||= picture.fieldCount !== 2;
    if (first) this.profile.add(first);
    const needs = first && this.reorderer.keyFrameOf(first, position);
    if (needs) this.keyAt = needs.keyFrame;
    const { intraBefore } = this;
    const seen: Observed = {
      position,
      offset,
      picture,
      flags: needs ? indexFlagsOf(picture, needs.leadsClosedGop, this.track.codec) : -1,
      keyAt: this.keyAt,
      intraBefore,
      shownFrom: undefined,
    };
    if (picture.type === 'I')
      this.intraBefore = [...intraBefore.slice(1 - INTRA_KEPT), { position, isKeyFrame: picture.isKeyFrame }];
    this.unshown.push(seen);
    this.reorderer.push(seen);
  }

  /** A file that is cut short has lost the pictures that would order its last ones. */
  end(isWhole: boolean): void {
    if (isWhole) this.reorderer.flush();
    this.claimUpTo(Infinity);
  }

  private claimUpTo(limit: number): void {
    const { waiting, track, findings } = this;
    while ((waiting.at(0)?.position ?? Infinity) < limit) {
      const seen = waiting.shift()!;
      // Where pictures were lost, only their time stamps knew the order of those that are left.
      if (this.latestGap > seen.position - LOSS_REACH) {
        seen.shownFrom = undefined;
        findings.unchecked.add('the order of pictures next to lost ones');
      }
      this.claims?.push({ position: seen.position, check: (entry) => checkEntry(entry, seen, track, findings) });
    }
  }

  private show({ position: storedAt, keyAt, offset }: Observed): void {
    const { track, findings } = this;
    const seen = this.unshown.shift()!;
    const { position } = seen;
    seen.shownFrom = storedAt;
    if (keyAt === undefined && position >= track.origin && this.profile.intraCount > 0) {
      findings.add('picture-undecodable', 'a picture that is shown needs one from before the file', {
        offset,
        editUnit: storedAt,
        track: track.number,
      });
    }
    if (seen.flags >= 0) this.waiting.push(seen);
  }
}
