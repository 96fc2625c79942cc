import {
  encodePesHeader,
  hasMpeg1Header,
  PES_PREFIX_SIZE,
  readPesHeader,
  setPesPacketSize,
  withPts,
  wrapTimestamp,
  type PesHeader,
} from '../../../codecs/pes/header.js';
import { counted, type Reporter } from '../../../core/diagnostics.js';
import type { MediaPacket } from '../../../media/packet.js';
import type { TimedStream } from '../../../media/timed.js';
import { pesTimeAtZeroOf, type ProgramMapEntry, type Track } from '../../../media/track.js';
import { isDataDue, reportCutData } from '../../data-end.js';
import {
  fillRateOf,
  MAX_DELAY,
  MILLISECOND,
  NO_LIMITS,
  subtitleLimitsOf,
  TELETEXT_LIMITS,
  type BufferLimits,
} from './buffer-limits.js';
import { DataClock, MAX_DATA_SHIFT } from './data-clock.js';
import { timeAt, unitOf, type PesContent, type PesSink, type PesStream, type StreamContext } from './pes-stream.js';
import { dataEntryOf, hasHighDefinitionSubtitles } from './stream-entries.js';

/** A packet that was sent for a time long after the last picture is sent no later than this after it. */
const MAX_TIME_AFTER_FRAME = 5000 * MILLISECOND;
/** A packet that takes long to leak through its transport buffer may start this many times as long before its deadline. */
const SENDING_TIME_FACTOR = 2;

interface StoredPes {
  readonly packet: MediaPacket;
  readonly header: PesHeader;
}

/** Sends the PES packets of a data track as they are, with their timestamps moved to the new clock. */
export class DataPesStream implements PesStream {
  readonly tracks: Track[];
  readonly reporter: Reporter;
  readonly entry: ProgramMapEntry;
  readonly limits: BufferLimits;
  horizon = -Infinity;
  private readonly clock: DataClock;
  private lastDeadline = -Infinity;

  constructor(
    private readonly stream: TimedStream,
    private readonly context: StreamContext,
  ) {
    const { track, reporter } = stream;
    this.tracks = [track];
    this.reporter = reporter;
    this.entry = dataEntryOf(track, reporter);
    this.limits = limitsOf(track.codec, this.entry);
    this.clock = new DataClock(context.program);
  }

  get isDrained(): boolean {
    return this.stream.ended && this.stream.packets.length === 0;
  }

  takeFrame(frame: number, sink: PesSink): void {
    const { program } = this.context;
    const { packets, track } = this.stream;
    const due: StoredPes[] = [];
    while (packets.length > 0 && isDataDue(packets.at(0)!, frame, program)) {
      this.splitElement(packets.shift()!.packet, due);
    }
    const lastPts = due.findLast(({ header }) => header.pts !== undefined)?.header.pts;
    for (const pes of due) {
      const { pts } = pes.header;
      this.clock.setTimeAtZero(pesTimeAtZeroOf(track, pes.packet));
      const place = pts === undefined ? frame : this.clock.placeOf(pts, frame, lastPts!);
      this.packetize(pes, timeAt(place, program), frame, sink);
    }
    this.horizon = Math.max(this.lastDeadline, timeAt(frame + 1, program) - MAX_DATA_SHIFT);
  }

  reportEnd(): Promise<void> {
    return reportCutData(this.stream, this.context.program);
  }

  /** An element of an MXF file has all the PES packets of its frame. */
  private splitElement(element: MediaPacket, into: StoredPes[]): void {
    const { bytes } = this.context.kernel.heap;
    const { address, offset } = element;
    for (let from = 0; from < element.size;) {
      const header = readPesHeader(bytes, address + from, address + element.size);
      if (typeof header === 'string') {
        const text = `left out ${counted(element.size - from, 'byte')} that make no PES packet`;
        this.reporter.warn('bytes-skipped', text, element.sourceOffset);
        return;
      }
      const size = Math.min(header.packetSize, element.size - from);
      into.push({ packet: { ...element, address: address + from, offset: offset + from, size }, header });
      from += size;
    }
  }

  private packetize({ packet, header }: StoredPes, time: number, frame: number, sink: PesSink): void {
    const { stream, limits } = this;
    const { program, kernel } = this.context;
    const content: PesContent = {
      head: retimedHeader(kernel.heap.view(packet.address, packet.size), header, wrapTimestamp(time)),
      address: packet.address + header.size,
      size: packet.size - header.size,
      isRandomAccess: false,
      release: () => stream.release(packet.offset + packet.size),
    };
    const decodeDelay = wrapTimestamp((header.pts ?? 0) - (header.dts ?? 0));
    const decodeTime = time - Math.min(MAX_DATA_SHIFT, decodeDelay);
    const latestDeadline = timeAt(frame, program) + MAX_TIME_AFTER_FRAME;
    const deadline = Math.max(this.lastDeadline, Math.min(decodeTime, latestDeadline));
    const timeToSend = (SENDING_TIME_FACTOR * packet.size) / fillRateOf(limits);
    const delay = Math.min(limits.maxDelay, Math.max(MAX_DELAY, timeToSend));
    this.lastDeadline = deadline;
    // The buffers of teletext and subtitles take no PES header.
    sink({ ...unitOf(content, deadline, limits), earliest: deadline - delay, size: content.size }, content);
  }
}

function limitsOf(codec: string, entry: ProgramMapEntry): BufferLimits {
  if (codec === 'teletext') return TELETEXT_LIMITS;
  return codec === 'dvb-subtitles' ? subtitleLimitsOf(hasHighDefinitionSubtitles(entry)) : NO_LIMITS;
}

function retimedHeader(packet: Uint8Array, header: PesHeader, pts: number): Uint8Array {
  const hasPts = header.pts !== undefined;
  if (header.size > PES_PREFIX_SIZE && hasMpeg1Header(packet)) {
    return encodePesHeader(header.streamId, packet.length - header.size, hasPts ? pts : undefined);
  }
  const bytes = hasPts ? withPts(packet, header, pts) : packet.slice(0, header.size);
  setPesPacketSize(bytes, 0, packet.length);
  return bytes;
}
