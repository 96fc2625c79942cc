import { MB_BACKWARD, MB_FORWARD } from '../../../../codecs/mpeg2/codes.js';
import type { Mpeg2Format } from '../../../../codecs/mpeg2/sequence.js';
import { findPrediction } from '../../../../codecs/mpeg2/slices.js';
import { isRandomAccessPoint } from '../../../../codecs/picture-order.js';
import type { VideoPacket } from '../../../../media/packet.js';
import type { TimedPicture, TimedProgram, TimedVideoStream } from '../../../../media/timed.js';
import type { CodedPicture } from '../../../../media/video-format.js';
import { BACKWARD_PREDICTION, FORWARD_PREDICTION, RANDOM_ACCESS } from '../../klv/index-segment.js';
import {
  EMPTY_FLAGS,
  indexFlagsOf,
  opensWithoutLeadingPictures,
  parameterSetFlags,
} from '../../mappings/index-flags.js';
import type { IndexInfo } from '../element.js';
import type { BuildContext } from './element-builder.js';

/** No codec decodes more pictures than this between a frame's decode time and the picture presented there. */
const MAX_LOOKAHEAD = 32;

const INDEX_OF_EMPTY_ELEMENT: IndexInfo = {
  temporalOffset: 0,
  keyFrameOffset: 0,
  flags: EMPTY_FLAGS,
  isKeyFrame: false,
  isClosed: false,
};

/** Works out the index entries of the first video track (ST 381-2 11.1). Call it before the frame's picture is taken. */
export class VideoIndexer {
  private readonly program: TimedProgram;
  private readonly codec: string;
  /** The pictures that are stored already and are presented at a later frame. */
  private readonly unpresented: TimedPicture[] = [];
  /** The pictures that the roll-out's index entries point at, in order. */
  private rollOut: TimedPicture[] | undefined;
  private hasBegun = false;
  private hasHadStartPoint = false;

  constructor(
    private readonly stream: TimedVideoStream,
    private readonly context: BuildContext,
  ) {
    this.program = context.program;
    this.codec = stream.track.codec;
  }

  /** A temporal offset needs the picture that is presented at the frame, which may be decoded later. */
  isReady(frame: number): boolean {
    const { program } = this;
    const { packets } = this.stream;
    if (packets.at(0)?.dts !== frame || program.readyUntil >= program.endFrame) return true;
    if (frame >= program.edit.end) return false;
    return this.presentedAt(frame) !== undefined || packets.length > MAX_LOOKAHEAD;
  }

  indexAt(frame: number): IndexInfo {
    const picture = this.stream.packets.at(0);
    if (picture?.dts !== frame) return INDEX_OF_EMPTY_ELEMENT;
    const presented = frame < this.program.edit.end ? this.takePresented(picture) : this.takeFromRollOut();
    const flags = this.flagsOf(picture);
    this.checkSplicePoint(picture.packet);
    this.hasBegun = true;
    this.hasHadStartPoint ||= isRandomAccessPoint(picture.packet);
    return {
      temporalOffset: this.offsetTo(presented?.dts, frame),
      keyFrameOffset: this.keyFrameOffsetOf(picture),
      flags,
      isKeyFrame: picture.packet.isKeyFrame,
      isClosed: picture.packet.isClosed,
    };
  }

  /** The offset is zero where the coding has no key frames, and for both I fields of a key frame (ST 381-2 11.1). */
  private keyFrameOffsetOf({ packet, keyFrameDts, dts }: TimedPicture): number {
    const completesKeyFrame = packet.field === 'second' && packet.type === 'I' && keyFrameDts === dts - 1;
    return this.hasHadStartPoint && !completesKeyFrame ? this.offsetTo(keyFrameDts, dts) : 0;
  }

  /** Splice wrapping starts a content package at every key frame, and only a closed GOP is a splice point. */
  private checkSplicePoint({ isKeyFrame, isClosed, sourceOffset }: VideoPacket): void {
    if (this.context.options.wrapping !== 'splice' || !isKeyFrame || isClosed) return;
    const text =
      'a content package starts at an open GOP, which is no splice point: after a splice there, any leading pictures ' +
      'decode wrongly. Encode with closed GOPs, or leave out `wrapping`';
    this.stream.reporter.warn('splice-point-open', text, sourceOffset);
  }

  /** An offset to a picture from before the file points at the file's first edit unit. */
  private offsetTo(dts: number | undefined, frame: number): number {
    const { firstFrame } = this.program;
    return Math.max(dts ?? firstFrame, firstFrame) - frame;
  }

  private presentedAt(frame: number): TimedPicture | undefined {
    for (const picture of this.unpresented) if (picture.pts === frame) return picture;
    const { packets } = this.stream;
    for (let index = 0; index < packets.length; index++) {
      const picture = packets.at(index)!;
      if (picture.pts === frame) return picture;
    }
    return undefined;
  }

  /** The picture that is presented at the frame where `decoded` is stored. */
  private takePresented(decoded: TimedPicture): TimedPicture | undefined {
    const { unpresented } = this;
    const frame = decoded.dts;
    const presented = this.presentedAt(frame);
    if (presented && presented.dts < frame) {
      // The order of the list does not matter, so its last item takes the place.
      unpresented[unpresented.indexOf(presented)] = unpresented.at(-1)!;
      unpresented.pop();
    }
    if (decoded.pts > frame) unpresented.push(decoded);
    return presented;
  }

  /**
   * The pictures that would be presented during the roll-out are mostly not stored. It has as many stored pictures that
   * are never presented as it has edit units, so the index gives each of those a place.
   */
  private takeFromRollOut(): TimedPicture | undefined {
    if (!this.rollOut) {
      const { packets } = this.stream;
      const queued = packets.toArray();
      const hidden = [...this.unpresented, ...queued].filter(({ pts }) => pts >= this.program.edit.end);
      this.rollOut = hidden.sort((a, b) => a.pts - b.pts);
    }
    return this.rollOut.shift();
  }

  private flagsOf({ packet, leadsClosedGop, pts, dts }: TimedPicture): number {
    let flags = indexFlagsOf(packet, leadsClosedGop, this.codec);
    if (opensWithoutLeadingPictures(packet, pts !== dts, this.codec)) flags |= RANDOM_ACCESS;
    if (this.context.options.prediction === 'strict') flags = this.withStrictPrediction(flags, packet);
    // The first picture in the file is always stored with its parameter sets.
    const gainsParameterSets = !this.hasBegun && packet.parameterSets.length > 0;
    return gainsParameterSets ? flags | parameterSetFlags(packet) : flags;
  }

  /** Sets the prediction bits by what the macroblocks do. A damaged picture keeps those of its type. */
  private withStrictPrediction(flags: number, picture: VideoPacket): number {
    if (picture.type === 'I') return flags;
    const { address, size, format, sourceOffset } = picture as CodedPicture<Mpeg2Format>;
    const directions = findPrediction(this.context.heap.view(address, size), format);
    if (directions === undefined) {
      const text = "a picture's macroblocks cannot be read, so its prediction flags go by its type";
      this.stream.reporter.warn('stream-damaged', text, sourceOffset);
      return flags;
    }
    let strict = flags & ~(FORWARD_PREDICTION | BACKWARD_PREDICTION);
    if (directions & MB_FORWARD) strict |= FORWARD_PREDICTION;
    if (directions & MB_BACKWARD) strict |= BACKWARD_PREDICTION;
    return strict;
  }
}
