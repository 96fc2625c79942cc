import type { PesHeader } from '../../codecs/pes/header.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import { scrambledError } from './errors.js';
import { AssemblerGroup, PesAssembler, type Routing } from './pes-assembler.js';
import { ProgramStreamParser } from './program-stream-parser.js';

/** Sends the chosen streams of a program stream to their track outputs. */
export class ProgramStreamRouter extends ProgramStreamParser {
  private readonly assemblers: AssemblerGroup;
  private readonly assemblersById: Map<number, PesAssembler>;
  /** The ids of the streams that the scan found, whether or not they were chosen. */
  private readonly knownIds: Set<number>;

  constructor(kernel: Kernel, reporter: Reporter, { program, outputs, clock }: Routing) {
    super(kernel, reporter);
    const assemblers = outputs.map((output) => new PesAssembler(kernel.heap, output));
    this.assemblers = new AssemblerGroup(assemblers, clock);
    this.assemblersById = new Map(assemblers.map((assembler) => [assembler.output.stream.id, assembler]));
    this.knownIds = new Set(program.streams.map(({ id }) => id));
  }

  protected override parse(isFinal: boolean): void {
    this.assemblers.assembleBlock(this.unparsedSize, isFinal, () => super.parse(isFinal));
  }

  protected takePacket(id: number, header: PesHeader, packet: Uint8Array, offset: number): void {
    const assembler = this.assemblersById.get(id);
    if (!assembler) {
      if (!this.knownIds.has(id)) this.reportLateStream(id, offset);
      return;
    }
    if (header.isScrambled) throw scrambledError(assembler.output.reporter, offset);
    // These come first, because begin() may grow the heap and so detach `packet`.
    const payloadAddress = packet.byteOffset + header.size;
    const payloadSize = packet.length - header.size;
    assembler.begin(header, packet.subarray(0, header.size), offset);
    assembler.write(payloadAddress, payloadSize);
  }

  /** Nothing tells which stream the lost bytes belonged to. */
  protected override takeLoss(offset: number): void {
    for (const assembler of this.assemblers.members) assembler.noteLoss(offset);
  }

  private reportLateStream(id: number, offset: number): void {
    const reporter = this.reporter.about(`stream ${id}`);
    reporter.warn('stream-not-carried', 'it starts after the file has begun, and is not carried', offset);
  }
}
