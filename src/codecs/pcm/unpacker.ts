import { concat, NO_BYTES } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { PesPacket, Timestamp } from '../../media/packet.js';
import { blockAlign, type PcmFormat } from '../../media/pcm-format.js';
import { PassthroughParser, pushPacket } from '../passthrough-parser.js';
import { TICKS_PER_SECOND } from '../pes/header.js';
import { PesParser } from '../pes/parser.js';
import { bluray, dvd, s302m } from './lpcm.js';

const DVD_SLACK = TICKS_PER_SECOND / 40;
const LAYOUTS = { s302m, 'bluray-lpcm': bluray, 'dvd-lpcm': dvd };

export function isPackedPcm(codec: string): codec is keyof typeof LAYOUTS {
  return Object.hasOwn(LAYOUTS, codec);
}

/** Turns the PES packets of ST 302, Blu-ray or DVD PCM into plain interleaved samples. */
export class PcmUnpacker extends PesParser {
  readonly samples: PassthroughParser<PcmFormat>;
  /** The start of a group that the last packet ended in. */
  private carried = NO_BYTES;
  /** When the samples so far end. */
  private next: Timestamp | undefined;

  constructor(
    kernel: Kernel,
    reporter: Reporter,
    private readonly codec: keyof typeof LAYOUTS,
  ) {
    super(kernel, reporter);
    this.samples = new PassthroughParser(kernel, reporter);
  }

  override end(): void {
    super.end();
    this.samples.end();
  }

  protected override take({ address, size, headerSize, sourceOffset, timestamp }: PesPacket): void {
    const payload = this.kernel.heap.view(address + headerSize, size - headerSize);
    const layout = LAYOUTS[this.codec](payload);
    if (!layout || payload.length < layout.headerSize) {
      return this.reporter.warn('packets-damaged', 'left out a packet of sound whose header is damaged', sourceOffset);
    }
    const { format, groupSize, unpackedSize } = layout;
    const [before, after] = [(this.samples.format ??= format), format].map(describe);
    if (before !== after) {
      throw this.reporter.error(
        'format-changed',
        `the sound changes from ${before} to ${after}`,
        'One MXF track has one format: cut the stream there and wrap each part',
        sourceOffset,
      );
    }
    const packed = concat([this.carried, payload.subarray(layout.headerSize)]);
    const groups = Math.floor(packed.length / groupSize);
    const unpacked = new Uint8Array(groups * unpackedSize);
    for (let group = 0; group < groups; group++)
      layout.unpack(packed, group * groupSize, unpacked, group * unpackedSize);

    const early = (((this.carried.length + layout.stampedFrom) / groupSize) * unpackedSize) / blockAlign(format);
    this.carried = this.codec === 'dvd-lpcm' ? packed.subarray(groups * groupSize) : NO_BYTES;
    const time = timestamp && timestamp.time - (early * TICKS_PER_SECOND) / format.sampleRate;
    const { next } = this;
    // FFmpeg stamps DVD packets with the time of a later sample, so samples that nearly follow on are taken to.
    const isRunOn =
      this.codec === 'dvd-lpcm' &&
      next &&
      (!timestamp || (timestamp.segment === next.segment && Math.abs(time! - next.time) < DVD_SLACK));
    const start = isRunOn ? next : timestamp && { time: time!, segment: timestamp.segment };
    const ticks = (unpacked.length / blockAlign(format)) * (TICKS_PER_SECOND / format.sampleRate);
    this.next = start && { time: start.time + ticks, segment: start.segment };
    if (unpacked.length > 0) pushPacket(this.samples, unpacked, sourceOffset, start);
  }
}

function describe({ channels, bitDepth, sampleRate }: PcmFormat): string {
  return `${channels} channels of ${bitDepth} bits at ${sampleRate} Hz`;
}
