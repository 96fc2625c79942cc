import type { Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';
import { Queue } from '../core/queue.js';
import type { Rational } from '../core/rational.js';
import { breaksWithBase } from '../core/timecode-breaks.js';
import { timecodeBase, type Timecode } from '../core/timecode.js';
import { fieldRateOf, FIELDS_PER_FRAME, firstFieldOf, secondFieldOf } from '../media/fields.js';
import type { Pending } from '../media/muxer.js';
import type { StreamOf } from '../media/stream.js';
import type {
  Edit,
  TimedFormatChange,
  TimedPacket,
  TimedPicture,
  TimedProgram,
  TimedStream,
  TimedVideoStream,
  TrailingPackets,
} from '../media/timed.js';
import type { CodedPicture } from '../media/video-format.js';
import { ForwardingStream } from './forwarding-stream.js';

/**
 * The stage that makes each field picture a frame of the timeline, which so runs at the field rate (ST 381-2 A.1). It
 * refuses a frame picture, whose two fields cannot be parted without decoding it.
 */
export function splitFields(input: TimedProgram, reporter: Reporter): TimedProgram {
  if (input.video.length === 0) {
    throw reporter.error(
      'cannot-wrap',
      'there is no picture, and so no field to be an edit unit',
      'Leave out `editUnit`',
    );
  }
  return new FieldSplitter(input);
}

class FieldSplitter implements TimedProgram {
  readonly frameRate: Rational;
  readonly name: string | undefined;
  readonly video: readonly FieldVideo[];
  readonly dependent: readonly TimedStream[];
  edit: Edit;
  readonly firstFrame: number;
  private readonly data: FieldData[] = [];

  constructor(private readonly input: TimedProgram) {
    const { start, end, timecode, timecodeBreaks = [] } = input.edit;
    this.frameRate = fieldRateOf(input.frameRate);
    this.name = input.name;
    this.video = input.video.map((stream) => new FieldVideo(stream));
    this.dependent = input.dependent.map((stream) => this.atFieldRate(stream));
    this.edit = {
      start: inFields(start),
      end: inFields(end),
      timecode: fieldTimecodeOf(timecode, this.frameRate),
      timecodeBreaks: breaksWithBase(timecodeBreaks, timecodeBase(this.frameRate)),
    };
    this.firstFrame = inFields(input.firstFrame);
  }

  get readyUntil(): number {
    return inFields(this.input.readyUntil);
  }

  get endFrame(): number {
    return inFields(this.input.endFrame);
  }

  get formatChange(): TimedFormatChange | undefined {
    const change = this.input.formatChange;
    return change && { ...change, frame: inFields(change.frame) };
  }

  get isTrimmedAtEnd(): boolean {
    return this.input.isTrimmedAtEnd;
  }

  advance(): Pending | undefined {
    const pending = this.input.advance();
    const end = inFields(this.input.edit.end);
    if (end < this.edit.end) this.edit = { ...this.edit, end };
    for (const stream of this.video) stream.pull();
    for (const stream of this.data) stream.pull();
    return pending;
  }

  allowFormatChangesUntil(field: number): void {
    this.input.allowFormatChangesUntil(field / FIELDS_PER_FRAME);
  }

  startsTooLate(endField: number): MxfError {
    return this.input.startsTooLate(endField / FIELDS_PER_FRAME);
  }

  /** Sound counts samples, which are the same at any frame rate. */
  private atFieldRate(stream: TimedStream): TimedStream {
    const { kind } = stream.track;
    if (kind === 'pcm' || kind === 'coded-audio') return stream;
    const data = new FieldData(stream, this.frameRate);
    this.data.push(data);
    return data;
  }
}

/** Moves its input's packets to a queue of its own, with their times counted in fields. */
abstract class RetimedStream<Item, Input extends StreamOf<Item>> extends ForwardingStream<Item, Input> {
  readonly packets = new Queue<Item>();

  pull(): void {
    const { packets } = this.input;
    while (packets.length > 0) this.retime(packets.shift()!);
  }

  protected abstract retime(item: Item): void;
}

class FieldVideo extends RetimedStream<TimedPicture, TimedVideoStream> implements TimedVideoStream {
  get endFrame(): number {
    return inFields(this.input.endFrame);
  }

  get formatStart(): number {
    return inFields(this.input.formatStart);
  }

  protected retime(timed: TimedPicture): void {
    const frame = timed.packet as CodedPicture;
    const { address, offset, size, secondField, isFieldPair, sourceOffset } = frame;
    if (!isFieldPair) {
      const reason =
        frame.format.codec === 'hevc'
          ? 'HEVC has no pairs of fields to part: each of its pictures, be it a frame or a field, is an edit unit already'
          : 'a picture is coded as a whole frame, which cannot be cut into two fields without re-encoding';
      throw this.reporter.error('cannot-wrap', reason, "Use `editUnit: 'frame'`", sourceOffset);
    }
    const firstSize = secondField?.offset ?? size;
    const first: TimedPicture = {
      ...timed,
      packet: { ...firstFieldOf(frame), size: firstSize },
      pts: inFields(timed.pts),
      dts: inFields(timed.dts),
      keyFrameDts: timed.keyFrameDts === undefined ? undefined : inFields(timed.keyFrameDts),
      isFirstField: true,
    };
    this.packets.push(first);
    if (!secondField) return;

    const place = { address: address + firstSize, offset: offset + firstSize, size: size - firstSize };
    const packet = { ...secondFieldOf(frame, secondField.type), ...place };
    const times = { pts: first.pts + 1, dts: first.dts + 1 };
    this.packets.push({ ...first, ...times, packet, followsGap: false, isFirstField: false });
  }
}

/** Data goes with the first field of its frame. */
class FieldData extends RetimedStream<TimedPacket, TimedStream> implements TimedStream {
  constructor(
    input: TimedStream,
    readonly tickRate: Rational,
  ) {
    super(input);
  }

  async discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    const { duration, bytes, isAll } = await this.input.discardTrailing(readsOn);
    const trailing = { duration: inFields(duration), bytes, isAll };
    while (this.packets.length > 0) {
      const timed = this.packets.shift()!;
      trailing.duration += timed.duration;
      trailing.bytes += timed.packet.size;
    }
    return trailing;
  }

  protected retime(timed: TimedPacket): void {
    this.packets.push({ ...timed, pts: inFields(timed.pts), dts: inFields(timed.dts) });
  }
}

function inFields(frames: number): number {
  return FIELDS_PER_FRAME * frames;
}

/** The timecode of an input that has the field rate itself counts fields already. */
function fieldTimecodeOf(timecode: Timecode, fieldRate: Rational): Timecode {
  const base = timecodeBase(fieldRate);
  return { ...timecode, base, count: Math.round((timecode.count * base) / timecode.base) };
}
