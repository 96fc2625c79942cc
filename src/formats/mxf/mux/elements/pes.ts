import { encodePesHeader, MAX_PES_PAYLOAD, TICKS_PER_SECOND, TIMESTAMP_RANGE } from '../../../../codecs/pes/header.js';
import { samplesPerEditUnit, scale, type Rational } from '../../../../core/rational.js';
import type { AudioFrame, PesPacket } from '../../../../media/packet.js';
import type { PesCarriage, StreamOf } from '../../../../media/stream.js';
import { Element, type AudioStart } from '../element.js';
import type { BuildContext, EditUnitContext, ElementPacketizer } from './element-builder.js';

/** New timestamps start this many frames after zero, which keeps every DTS positive however deep the reordering. */
const TIMESTAMP_LEAD_FRAMES = 20;

/** How a stream's elements become PES packets (ST 381-1 6.3). */
export interface PesFraming {
  streamId: number;
  packetizer: ElementPacketizer;
}

/** Undefined unless the PES mapping is asked for. A stream that came in PES packets keeps its own. */
export function pesFramingOf(
  { pes, track }: StreamOf<unknown>,
  usualStreamId: number,
  { options, program }: BuildContext,
): PesFraming | undefined {
  if (options.mapping !== 'pes') return undefined;
  if (!pes) return { streamId: usualStreamId, packetizer: new NewPesPacketizer(usualStreamId, program.frameRate) };
  return { streamId: pes.streamId ?? usualStreamId, packetizer: new KeptPesPacketizer(pes, track.type === 'audio') };
}

/** Gives PES headers, with timestamps, to a stream that came with none. */
class NewPesPacketizer implements ElementPacketizer {
  private readonly ticksPerFrame: Rational;

  constructor(
    private readonly streamId: number,
    frameRate: Rational,
  ) {
    this.ticksPerFrame = samplesPerEditUnit(TICKS_PER_SECOND, frameRate);
  }

  packetize(element: Element): Element {
    const packetized = new Element(element.owner, element.end);
    packetized.picture = element.picture;
    if (element.size === 0) return packetized;
    element.cuts = [];
    for (let offset = MAX_PES_PAYLOAD; offset < element.size; offset += MAX_PES_PAYLOAD) element.cuts.push(offset);
    for (const payload of element.split()) {
      const timestamps = packetized.size === 0 ? this.timestampsOf(element) : [];
      packetized.cutHere();
      packetized.add(encodePesHeader(this.streamId, payload.size, ...timestamps));
      packetized.append(payload);
    }
    return packetized;
  }

  /** The PTS, and for a picture the DTS. */
  private timestampsOf({ picture, start }: Element): number[] {
    if (picture) return [this.ticksAt(picture.pts), this.ticksAt(picture.dts - picture.packet.reorderDepth)];
    const { samples, samplesPerFrame } = start!;
    return [this.ticksAt((samples * samplesPerFrame.denominator) / samplesPerFrame.numerator)];
  }

  private ticksAt(frame: number): number {
    return Math.round(scale(frame + TIMESTAMP_LEAD_FRAMES, this.ticksPerFrame)) % TIMESTAMP_RANGE;
  }
}

/**
 * Swaps an element for the whole PES packets that carried it. A picture's element has those that end in the picture, so
 * that it holds the picture's start. An audio element has those that begin in it, so that no sound comes late.
 */
class KeptPesPacketizer implements ElementPacketizer {
  /** The offset in the elementary stream up to which packets have been taken. */
  private takenPayloadEnd = 0;
  private takenOffset = 0;
  private hasBegun = false;

  constructor(
    private readonly pes: PesCarriage,
    private readonly isAudio: boolean,
  ) {}

  isReady({ size, end }: Element): boolean {
    const { packets, ended } = this.pes;
    const arrivedEnd = packets.last?.payloadEnd ?? this.takenPayloadEnd;
    return size === 0 || arrivedEnd >= end || ended;
  }

  packetize(element: Element, { isLast }: EditUnitContext): Element {
    const { pes } = this;
    const { packets } = pes;
    if (!this.hasBegun || element.picture?.followsGap) pes.skip(element.end - element.size);
    this.hasBegun ||= element.size > 0;

    const takesStraddling = this.isAudio || isLast;
    const belongs = (packet: PesPacket): boolean =>
      takesStraddling ? payloadStartOf(packet) < element.end : packet.payloadEnd <= element.end;
    const packetized = new Element(pes);
    packetized.picture = element.picture;
    while (element.size > 0 && packets.length > 0 && belongs(packets.at(0)!)) {
      const packet = packets.shift()!;
      if (packetized.size === 0) packetized.start = audioStartFrom(element, payloadStartOf(packet));
      packetized.cutHere();
      packetized.add(packet);
      this.takenPayloadEnd = packet.payloadEnd;
      this.takenOffset = packet.offset + packet.size;
    }
    packetized.end = this.takenOffset;
    element.release();
    return packetized;
  }
}

function payloadStartOf({ payloadEnd, size, headerSize }: PesPacket): number {
  return payloadEnd - (size - headerSize);
}

/** The time of the first audio frame that begins in a PES packet, whose payload starts at this offset in the stream. */
function audioStartFrom({ start, parts }: Element, offset: number): AudioStart | undefined {
  if (!start) return undefined;
  const frames = parts as AudioFrame[];
  // The packet that a file starts with is kept whole, with any frames that it has from before the file's first.
  if (offset < frames[0].offset) return { ...start, samples: start.samples - (start.samplesIntoPes ?? 0) };
  const earlierFrames = frames.filter((frame) => frame.offset < offset);
  const earlierSamples = earlierFrames.reduce((sum, { samples }) => sum + samples, 0);
  return { ...start, samples: start.samples + earlierSamples };
}
