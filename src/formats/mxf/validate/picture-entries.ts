import { isVideoCodec, VIDEO_CODECS } from '../../../codecs/codecs.js';
import { hexByte } from '../../../core/bytes.js';
import type { PictureInfo } from '../../../media/packet.js';
import type { VideoFormat } from '../../../media/video-format.js';
import type { IndexedUnit } from '../demux/index-table.js';
import type { EssenceTrack } from '../demux/packages.js';
import { MAX_REORDER_DISTANCE } from '../demux/position-tracker.js';
import { clipOffset, FORWARD_PREDICTION, OFFSETS_CLIPPED, RANDOM_ACCESS } from '../klv/index-segment.js';
import type { StreamStatistics } from '../mappings/stream-statistics.js';
import type { Claims, Fault, Findings, Where } from './findings.js';
import { deniedDirections, flagsFault } from './index-flags.js';
import { PredictionClaims } from './prediction-claims.js';
import type { Rule } from './rules.js';

/** What the bitstream says of one stored position. */
export interface ObservedPicture {
  position: number;
  offset: number;
  picture: PictureInfo;
  /** Undefined where its header cannot be read, as are the flags. */
  format: VideoFormat | undefined;
  /** The index flags that its type calls for. */
  flags: number | undefined;
  /** The stored position where its decoding starts, unless that is before the file. */
  keyFrameAt: number | undefined;
  leadsBrokenLink: boolean;
  /** A picture that is stored after it is shown before it. */
  hasLeadingPictures: boolean;
  /** The latest I pictures before it. */
  intraBefore: readonly { position: number; isKeyFrame: boolean }[];
  /** Where the picture that is shown at this position is stored, if that can be told. */
  shownFrom: number | undefined;
}

/** Holds the index entries of one picture track against its bitstream, in stored order (ST 381-2 11.1). */
export class PictureEntryRules {
  readonly predictionClaims: PredictionClaims;
  private previous: IndexedUnit | undefined;
  /** The first picture before any key frame whose key frame offset is not that of the one before it. */
  private varyingKeyFrameOffset: Where | undefined;

  constructor(
    private readonly track: EssenceTrack,
    private readonly findings: Findings,
  ) {
    this.predictionClaims = new PredictionClaims(track, findings);
  }

  check(entry: IndexedUnit, observed: ObservedPicture): void {
    const { track, previous } = this;
    this.previous = entry;
    if (entry.isConstant) {
      this.report('index-constant-size', observed, constantSizeFault(observed));
      return;
    }
    this.report('index-temporal-offset', observed, temporalOffsetFault(entry, observed, track, this.findings.claims));
    this.report('index-key-frame-offset', observed, keyFrameOffsetFault(entry, observed, track));
    this.report('index-reordering', observed, reorderingFault(entry));
    this.checkFlags(entry, observed);
    if (!previous) return;
    if (entry.streamOffset !== previous.streamOffset) {
      this.report('wrapping-points', observed, packageStartFault(observed, track));
    }
    if (observed.keyFrameAt === undefined && entry.keyFrameOffset !== previous.keyFrameOffset) {
      this.varyingKeyFrameOffset ??= this.whereOf(observed);
    }
  }

  /** An edit unit with no picture is no place to start decoding. */
  checkEmpty({ flags, isConstant }: IndexedUnit, position: number, offset: number): void {
    if (isConstant || !(flags & RANDOM_ACCESS)) return;
    const text = `the flags are ${hexByte(flags)}h, which mark an empty element for random access`;
    this.findings.add('index-flags', text, { offset, editUnit: position, track: this.track.number });
  }

  finish({ intraCount }: StreamStatistics): void {
    const where = this.varyingKeyFrameOffset;
    if (intraCount > 0 || !where || hasIdrPictures(this.track)) return;
    const text = 'the stream has no I pictures, so its key frame offsets should be constant';
    this.findings.add('index-key-frame-offset', text, { ...where, isHarmless: true });
  }

  private checkFlags(entry: IndexedUnit, observed: ObservedPicture): void {
    if (observed.flags === undefined) return;
    const { claims } = this.findings;
    const context = { entry, observed, expected: observed.flags, hasIdrPictures: hasIdrPictures(this.track), claims };
    const fault = flagsFault(context);
    this.report('index-flags', observed, fault);
    // A picture that leads the file's first GOP has nothing before it to predict from.
    const excused = observed.keyFrameAt === undefined && observed.picture.type === 'B' ? FORWARD_PREDICTION : 0;
    if (!fault && deniedDirections(context) & ~excused) this.predictionClaims.add(observed, entry.flags);
  }

  private report(rule: Rule, observed: ObservedPicture, fault: Fault | undefined): void {
    if (fault) this.findings.add(rule, fault.text, { ...this.whereOf(observed), isHarmless: fault.isHarmless });
  }

  private whereOf({ offset, position }: ObservedPicture): Where {
    return { offset, editUnit: position, track: this.track.number };
  }
}

function hasIdrPictures({ codec }: EssenceTrack): boolean {
  return isVideoCodec(codec) && VIDEO_CODECS[codec].hasIdrPictures;
}

/** An index with no entries tells a reader that every picture decodes alone. */
function constantSizeFault({ picture }: ObservedPicture): Fault | undefined {
  if (picture.type === 'I') return undefined;
  const text =
    'the pictures are long GOP, and an index of constant size marks no key frames, so other readers cannot seek or ' +
    'trim; `wrap()` writes the file again with a full index';
  return { text, isHarmless: true };
}

/** A reader applies temporal offsets only to the elements whose PosTableIndex is negative (ST 377-1 11.2.3). */
function reorderingFault({ temporalOffset, deltas }: IndexedUnit): Fault | undefined {
  if (temporalOffset === 0 || deltas.length === 0 || deltas.some(({ posTableIndex }) => posTableIndex < 0)) {
    return undefined;
  }
  return { text: 'the pictures are reordered, and no delta entry has a PosTableIndex of -1', isHarmless: false };
}

/** Two of the custom wrappings say what each content package starts with (ST 381-2 Table 1). */
function packageStartFault(observed: ObservedPicture, { wrapping }: EssenceTrack): Fault | undefined {
  const { isClosed, isKeyFrame } = observed.picture;
  if (wrapping === 'closed-gop' && !isClosed) {
    return { text: 'the wrapping is closed GOP, and a content package does not start with one', isHarmless: false };
  }
  const isSplicePoint = isClosed || (isKeyFrame && !observed.hasLeadingPictures);
  if (wrapping !== 'splice' || isSplicePoint) return undefined;
  return { text: 'the wrapping is splice, and a content package needs the one before it', isHarmless: true };
}

function temporalOffsetFault(
  entry: IndexedUnit,
  observed: ObservedPicture,
  track: EssenceTrack,
  claims: Claims,
): Fault | undefined {
  const { position, shownFrom, picture } = observed;
  const { origin, duration, stored = Infinity } = track;
  if (shownFrom === undefined) return undefined;
  const stated = entry.temporalOffset;
  const expected = shownFrom - position;
  if (stated === clipOffset(expected)) return undefined;

  // The roll-out may have been indexed in the longer stream that it was cut from.
  const isRollOut = duration !== undefined && duration > 0 && position >= origin + duration;
  if (isRollOut) return undefined;
  // A writer that stops in the middle of a GOP leaves offsets to pictures that never came.
  const pointsPastEnd = position + stated >= stored && stated <= MAX_REORDER_DISTANCE;
  const isLastReference = picture.type !== 'B' && position === stored - 1 && stated >= 0;
  return {
    text: `the temporal offset is ${stated}, and the bitstream gives ${expected}`,
    isHarmless: !claims.isConstrained && (position < origin || pointsPastEnd || isLastReference),
  };
}

function keyFrameOffsetFault(entry: IndexedUnit, observed: ObservedPicture, track: EssenceTrack): Fault | undefined {
  const { position, keyFrameAt, intraBefore, picture } = observed;
  const stated = entry.keyFrameOffset;
  if (keyFrameAt === undefined) {
    return stated > 0
      ? { text: `the key frame offset is ${stated}, which points ahead`, isHarmless: false }
      : undefined;
  }
  const expected = keyFrameAt - position;
  // An I field that completes a key frame may name itself, or the first field.
  const completesKeyFrame = picture.field === 'second' && picture.type === 'I' && expected === -1;
  if (stated === expected || (completesKeyFrame && stated === 0)) return undefined;

  const text = `the key frame offset is ${stated}, and the bitstream gives ${expected}`;
  if (stated === clipOffset(expected)) {
    const isFlagged = (entry.flags & OFFSETS_CLIPPED) !== 0;
    return isFlagged ? undefined : { text: `${text}, so flag bit 3 should be set`, isHarmless: false };
  }
  const namesItself = stated === 0 && picture.type === 'I';
  const namedIntra = namesItself ? picture : intraBefore.find((intra) => intra.position === position + stated);
  if (!namedIntra) {
    // A writer that knows nothing of recovery points reaches further back, or as far as the offset can.
    const isLongAgo = position + stated < (intraBefore.at(0)?.position ?? 0) && position + stated >= 0;
    const mayBeKeyFrame = isLongAgo || stated === clipOffset(-Infinity);
    return { text, isHarmless: hasIdrPictures(track) && stated < expected && mayBeKeyFrame };
  }
  // An earlier I picture only costs time. A later one that is no key frame is what other writers give for AVC.
  return { text, isHarmless: stated < expected || !namedIntra.isKeyFrame };
}
