import { encodePesHeader, MAX_PES_PAYLOAD, PRIVATE_STREAM_1, wrapTimestamp } from '../../../codecs/pes/header.js';
import { encodeSt2038 } from '../../../codecs/st2038/syntax.js';
import { decodeAncElement } from '../../../codecs/st436/packets.js';
import { concat, totalLength } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { MediaPacket } from '../../../media/packet.js';
import { skipPacket, type TimedStream } from '../../../media/timed.js';
import type { ProgramMapEntry, Track } from '../../../media/track.js';
import { isDataDue, reportCutData } from '../../data-end.js';
import { NO_LIMITS } from './buffer-limits.js';
import { timeAt, unitOf, type PesContent, type PesSink, type PesStream, type StreamContext } from './pes-stream.js';
import { st2038EntryOf } from './stream-entries.js';

/** Sends an ST 436 track as SMPTE ST 2038: a PES packet for the ancillary packets of each line, with their frame's PTS. */
export class AncillaryPesStream implements PesStream {
  readonly tracks: Track[];
  readonly reporter: Reporter;
  readonly entry: ProgramMapEntry;
  readonly limits = NO_LIMITS;
  horizon = -Infinity;

  constructor(
    private readonly stream: TimedStream,
    private readonly context: StreamContext,
  ) {
    this.tracks = [stream.track];
    this.reporter = stream.reporter;
    this.entry = st2038EntryOf(stream.track);
  }

  get isDrained(): boolean {
    return this.stream.ended && this.stream.packets.length === 0;
  }

  takeFrame(frame: number, sink: PesSink): void {
    const { stream, limits } = this;
    const { program } = this.context;
    const time = timeAt(frame, program);
    while (stream.packets.length > 0 && isDataDue(stream.packets.at(0)!, frame, program)) {
      for (const parts of this.linesOf(stream.packets.at(0)!.packet)) {
        const head = concat([encodePesHeader(PRIVATE_STREAM_1, totalLength(parts), wrapTimestamp(time)), ...parts]);
        const content: PesContent = { head, address: 0, size: 0, isRandomAccess: false, release: () => undefined };
        sink(unitOf(content, time, limits), content);
      }
      skipPacket(stream);
    }
    this.horizon = timeAt(frame + 1, program);
  }

  reportEnd(): Promise<void> {
    return reportCutData(this.stream, this.context.program);
  }

  /** The encoded packets of an element, in a list for each PES packet. */
  private linesOf({ address, size, sourceOffset }: MediaPacket): Uint8Array[][] {
    const packets = decodeAncElement(this.context.kernel.heap.view(address, size));
    const lines: Uint8Array[][] = [];
    let isDamaged = packets === undefined;
    let current = { line: -1, size: 0 };
    for (const packet of packets ?? []) {
      const encoded = encodeSt2038(packet);
      isDamaged ||= encoded === undefined;
      if (!encoded) continue;
      if (packet.line !== current.line || current.size + encoded.length > MAX_PES_PAYLOAD) {
        current = { line: packet.line, size: 0 };
        lines.push([]);
      }
      current.size += encoded.length;
      lines.at(-1)!.push(encoded);
    }
    if (isDamaged) this.reporter.warn('bytes-skipped', 'left out ancillary data that is cut short', sourceOffset);
    return lines;
  }
}
