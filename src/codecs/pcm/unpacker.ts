import { concat, NO_BYTES } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { PesPacket, Timestamp } from '../../media/packet.js';
import { blockAlign, type PcmFormat } from '../../media/pcm-format.js';
import { audioChangedError } from '../audio-syntax.js';
import { PassthroughParser, pushPacket } from '../passthrough-parser.js';
import { TICKS_PER_SECOND } from '../pes/header.js';
import { PesParser } from '../pes/parser.js';
import { readBlurayPacking } from './bluray.js';
import { readDvdPacking } from './dvd.js';
import type { PcmPacking } from './packing.js';
import { readS302mPacking } from './s302m.js';

const PACKING_READERS = { s302m: readS302mPacking, 'bluray-lpcm': readBlurayPacking, 'dvd-lpcm': readDvdPacking };
type PackedPcmCodec = keyof typeof PACKING_READERS;

/** How far, in ticks, the PTS of a DVD packet may be from the end of the samples before it, and still continue them. */
const DVD_PTS_TOLERANCE = TICKS_PER_SECOND / 40;

export function isPackedPcm(codec: string): codec is PackedPcmCodec {
  return Object.hasOwn(PACKING_READERS, codec);
}

/** Turns the PES packets of ST 302, Blu-ray or DVD PCM into plain interleaved samples. */
export class PcmUnpacker extends PesParser {
  readonly samples: PassthroughParser<PcmFormat>;
  /** The start of the group that the last packet ended in. Only DVD splits a group between packets. */
  private partialGroup = NO_BYTES;
  /** The time at which the samples so far end. */
  private endTime: Timestamp | undefined;
  private latestFormat: PcmFormat | undefined;

  constructor(
    kernel: Kernel,
    reporter: Reporter,
    private readonly codec: PackedPcmCodec,
  ) {
    super(kernel, reporter);
    this.samples = new PassthroughParser(kernel, reporter);
  }

  override end(): void {
    super.end();
    this.samples.end();
  }

  protected override handlePacket({ address, size, headerSize, sourceOffset, timestamp }: PesPacket): void {
    const payload = this.kernel.heap.view(address + headerSize, size - headerSize);
    const packing = PACKING_READERS[this.codec](payload);
    if (!packing || payload.length < packing.headerSize) {
      this.reporter.warn('packets-damaged', 'left out a packet of sound whose header is damaged', sourceOffset);
      return;
    }
    const { format } = packing;
    this.checkFormat(format, sourceOffset);

    // The time comes first, because unpack() replaces the partial group that it counts from.
    const startTime = this.startTimeOf(packing, timestamp);
    const pcm = this.unpack(packing, payload.subarray(packing.headerSize));
    const duration = (pcm.length / blockAlign(format)) * (TICKS_PER_SECOND / format.sampleRate);
    this.endTime = startTime && { time: startTime.time + duration, segment: startTime.segment };
    if (pcm.length > 0) pushPacket(this.samples, pcm, sourceOffset, startTime);
  }

  private checkFormat(format: PcmFormat, sourceOffset: number): void {
    this.samples.format ??= format;
    const before = describe(this.latestFormat ?? format);
    const after = describe(format);
    this.latestFormat = format;
    if (before === after) return;
    const error = audioChangedError(this.reporter, before, after, sourceOffset);
    this.samples.changeFormat({ offset: this.samples.buffer.length, error, pcm: format });
    this.partialGroup = NO_BYTES;
  }

  /** The time of the first sample that a packet with this PTS completes. */
  private startTimeOf(packing: PcmPacking, pts: Timestamp | undefined): Timestamp | undefined {
    const expected = this.codec === 'dvd-lpcm' ? this.endTime : undefined;
    if (!pts) return expected;
    const { format, groupSize, unpackedGroupSize, ptsOffset } = packing;
    const groupsBeforePts = (this.partialGroup.length + ptsOffset) / groupSize;
    const samplesBeforePts = (groupsBeforePts * unpackedGroupSize) / blockAlign(format);
    const time = pts.time - (samplesBeforePts * TICKS_PER_SECOND) / format.sampleRate;
    // FFmpeg gives DVD packets the PTS of a later sample, so samples that nearly follow on are taken to do so.
    const followsOn = expected?.segment === pts.segment && Math.abs(time - expected.time) < DVD_PTS_TOLERANCE;
    return followsOn ? expected : { time, segment: pts.segment };
  }

  private unpack(packing: PcmPacking, data: Uint8Array): Uint8Array {
    const { groupSize, unpackedGroupSize } = packing;
    const packed = concat([this.partialGroup, data]);
    const groupCount = Math.floor(packed.length / groupSize);
    const pcm = new Uint8Array(groupCount * unpackedGroupSize);
    for (let group = 0; group < groupCount; group++) {
      packing.unpackGroup(packed, group * groupSize, pcm, group * unpackedGroupSize);
    }
    if (this.codec === 'dvd-lpcm') this.partialGroup = packed.subarray(groupCount * groupSize);
    return pcm;
  }
}

function describe({ channels, bitDepth, sampleRate }: PcmFormat): string {
  return `${channels} channels of ${bitDepth} bits at ${sampleRate} Hz`;
}
