import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { ProgrammeClock } from './clock.js';
import { Outlet, type Destination } from './outlet.js';
import type { PesHeader } from './pes.js';
import { ProgramParser } from './program-parser.js';
import type { Programme } from './programme.js';
import { scrambledError } from './transport-demuxer.js';

/** Sends the chosen streams to their destinations. */
export class ProgramDemuxer extends ProgramParser {
  private readonly outlets = new Map<number, Outlet>();

  constructor(
    kernel: Kernel,
    reporter: Reporter,
    private readonly programme: Programme,
    destinations: Destination[],
    private readonly clock: ProgrammeClock,
  ) {
    super(kernel, reporter);
    for (const destination of destinations)
      this.outlets.set(destination.stream.id, new Outlet(kernel.heap, destination));
  }

  protected override parse(isFinal: boolean): void {
    for (const outlet of this.outlets.values()) outlet.open(this.backlog);
    super.parse(isFinal);
    for (const outlet of this.outlets.values()) outlet.commit();
    if (!isFinal) return;
    this.clock.end();
    for (const outlet of this.outlets.values()) outlet.end();
  }

  protected takePacket(id: number, header: PesHeader, packet: Uint8Array, offset: number): void {
    const outlet = this.outlets.get(id);
    if (outlet) {
      if (header.isScrambled) throw scrambledError(outlet.destination.reporter, offset);
      const address = packet.byteOffset + header.size;
      const size = packet.length - header.size;
      outlet.begin(header, packet.subarray(0, header.size), offset);
      outlet.write(address, size);
    } else if (!this.programme.streams.some((stream) => stream.id === id)) {
      this.reporter
        .about(`stream ${id}`)
        .warn('stream-not-carried', 'it starts after the file has begun, and is not carried', offset);
    }
  }

  protected override takeLoss(offset: number): void {
    for (const outlet of this.outlets.values()) outlet.lose(offset);
  }
}
