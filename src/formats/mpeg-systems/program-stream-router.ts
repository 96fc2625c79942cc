import type { PesHeader } from '../../codecs/pes/header.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { ProgramClock } from './clock.js';
import { PesAssembler, type Routing } from './pes-assembler.js';
import type { ProgramInfo } from './program-info.js';
import { ProgramStreamParser } from './program-stream-parser.js';
import { scrambledError } from './transport-router.js';

/** Sends the chosen streams to their destinations. */
export class ProgramStreamRouter extends ProgramStreamParser {
  private readonly assemblers = new Map<number, PesAssembler>();

  private readonly program: ProgramInfo;
  private readonly clock: ProgramClock;

  constructor(kernel: Kernel, reporter: Reporter, { program, outputs, clock }: Routing) {
    super(kernel, reporter);
    this.program = program;
    this.clock = clock;
    for (const output of outputs) this.assemblers.set(output.stream.id, new PesAssembler(kernel.heap, output));
  }

  protected override parse(isFinal: boolean): void {
    for (const assembler of this.assemblers.values()) assembler.open(this.backlog);
    super.parse(isFinal);
    for (const assembler of this.assemblers.values()) assembler.commit();
    if (!isFinal) return;
    this.clock.end();
    for (const assembler of this.assemblers.values()) assembler.end();
  }

  protected takePacket(id: number, header: PesHeader, packet: Uint8Array, offset: number): void {
    const assembler = this.assemblers.get(id);
    if (assembler) {
      if (header.isScrambled) throw scrambledError(assembler.output.reporter, offset);
      const address = packet.byteOffset + header.size;
      const size = packet.length - header.size;
      assembler.begin(header, packet.subarray(0, header.size), offset);
      assembler.write(address, size);
    } else if (!this.program.streams.some((stream) => stream.id === id)) {
      this.reporter
        .about(`stream ${id}`)
        .warn('stream-not-carried', 'it starts after the file has begun, and is not carried', offset);
    }
  }

  protected override takeLoss(offset: number): void {
    for (const assembler of this.assemblers.values()) assembler.lose(offset);
  }
}
