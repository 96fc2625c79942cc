import { isAudioCodec } from '../../codecs/codecs.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import type { Kernel } from '../../kernel/kernel.js';
import { ROUTE_CALLER, ROUTE_DROP } from '../../kernel/tables.js';
import { FORMAT_CHANGE_REMEDY } from '../../media/stream.js';
import type { ProgramClock } from './clock.js';
import { ANY_COUNTER, AssemblerGroup, type Routing } from './pes-assembler.js';
import type { ElementaryStreamInfo, ProgramInfo } from './program-info.js';
import { isUnnamed } from './stream-types.js';
import { PAT_PID, ProgramTables } from './tables.js';
import { TransportAssembler } from './transport-assembler.js';
import type { TransportHeader } from './transport-header.js';
import { TransportParser } from './transport-parser.js';

/** Sends the chosen streams of one program to their track outputs, and follows them when the program map changes. */
export class TransportRouter extends TransportParser {
  private readonly assemblers: AssemblerGroup<TransportAssembler>;
  /** An assembler is missing here while the program map has no stream for it. */
  private readonly assemblersByPid = new Map<number, TransportAssembler>();
  private readonly tables: ProgramTables;
  private readonly clock: ProgramClock;
  /** The PIDs that the program had at the start, and those that have been reported as late. */
  private readonly knownPids: Set<number>;
  private readonly successors: Routing['successors'];
  private program: ProgramInfo;

  constructor(kernel: Kernel, reporter: Reporter, stride: number, { program, outputs, clock, successors }: Routing) {
    super(kernel, reporter, stride, ROUTE_DROP);
    this.program = program;
    this.clock = clock;
    this.successors = successors;
    this.knownPids = new Set(program.streams.map(({ id }) => id));
    this.tables = new ProgramTables({
      onProgramMap: (map, offset) => this.applyProgramMap(map, offset),
      onDamagedSection: (offset) =>
        this.warn('table-damaged', 'a programme table fails its CRC, and is ignored', offset),
    });
    const assemblers = outputs.map((output) => new TransportAssembler(kernel.heap, output, stride));
    this.assemblers = new AssemblerGroup(assemblers, clock);
    for (const assembler of assemblers) this.attach(assembler, assembler.output.stream.id);
    this.watch(PAT_PID);
    this.watch(program.clockPid);
  }

  protected override parse(isFinal: boolean): void {
    this.assemblers.assembleBlock(this.unparsedSize, isFinal, () => super.parse(isFinal));
  }

  protected takePacket(header: TransportHeader, offset: number): void {
    const isNewTimeBase = header.isDiscontinuous && !header.hasError && header.pid === this.program.clockPid;
    if (isNewTimeBase) this.clock.flagDiscontinuity();
    const assembler = this.assemblersByPid.get(header.pid);
    if (assembler) assembler.takePacket(header, offset);
    else if (this.tables.carriesTables(header.pid)) this.takeTablePacket(header, offset);
  }

  protected expectsPid(pid: number): boolean {
    return this.assemblersByPid.has(pid) || this.tables.carriesTables(pid);
  }

  private takeTablePacket(header: TransportHeader, offset: number): void {
    const { pid, payloadStart, end } = header;
    if (header.hasError || payloadStart === end) return;
    // A new programme map may need a new parser, and growing the heap would detach a view of it.
    this.tables.push(pid, this.kernel.heap.bytes.slice(payloadStart, end), header.isPayloadStart, offset);
    if (pid !== PAT_PID) return;
    for (const mapPid of this.tables.mapPids.values()) this.watch(mapPid);
  }

  /** Has the kernel hand over the packets of a PID that carries tables or the PCR, unless an assembler has them. */
  private watch(pid: number | undefined): void {
    if (pid !== undefined && !this.assemblersByPid.has(pid)) this.setRoute(pid, ROUTE_CALLER);
  }

  private attach(assembler: TransportAssembler, pid: number): void {
    const { payload, pesPackets } = assembler.output;
    // The kernel can append to a payload parser's buffer, and to nothing else.
    const canKernelAppend = payload !== undefined && pesPackets === undefined && !assembler.hasChangedCodec;
    this.assemblersByPid.set(pid, assembler);
    this.setRoute(pid, canKernelAppend ? assembler.address : ROUTE_CALLER);
  }

  private detach(pid: number): void {
    this.assemblersByPid.delete(pid);
    this.setRoute(pid, ROUTE_DROP);
  }

  private applyProgramMap(program: ProgramInfo, offset: number): void {
    if (!this.isChosenProgram(program)) return;
    const earlierStreams = this.program.streams;
    this.program = { ...program, streams: program.streams.map((stream) => withEarlierName(stream, earlierStreams)) };

    const unchangedPids = new Set<number>();
    const newStreams = new Set<ElementaryStreamInfo>();
    for (const stream of this.program.streams) {
      const earlier = earlierStreams.find(({ id }) => id === stream.id);
      if (earlier && shareParser(earlier, stream)) unchangedPids.add(stream.id);
      else newStreams.add(stream);
    }
    for (const pid of [...this.assemblersByPid.keys()]) {
      if (!unchangedPids.has(pid)) this.detach(pid);
    }

    const attached = new Set(this.assemblersByPid.values());
    for (const assembler of this.assemblers.members) {
      if (attached.has(assembler)) continue;
      const successor = this.moveToSuccessor(assembler, [...newStreams], offset);
      if (successor) newStreams.delete(successor);
    }
    for (const stream of newStreams) this.reportLateStream(stream, offset);
    this.watch(program.clockPid);
  }

  /** Where the chosen program has left the PAT and only one is there, as after a splice, that one takes its place. */
  private isChosenProgram({ number }: ProgramInfo): boolean {
    if (number === this.program.number) return true;
    const { mapPids } = this.tables;
    return !mapPids.has(this.program.number) && mapPids.size <= 1;
  }

  /** Finds the candidate that continues a stream which has left the map, attaches the assembler to it, and returns it. */
  private moveToSuccessor(
    assembler: TransportAssembler,
    candidates: ElementaryStreamInfo[],
    offset: number,
  ): ElementaryStreamInfo | undefined {
    const { stream, reporter } = assembler.output;
    const successor = candidates.find((candidate) => shareParser(candidate, stream));
    if (successor) {
      reporter.inform('stream-moved', `it continues on PID ${successor.id}`, offset);
      assembler.expectedCounter = ANY_COUNTER;
      this.attach(assembler, successor.id);
      return successor;
    }
    const otherVideo = candidates.find(({ type }) => type === 'video');
    if (stream.type === 'video' && otherVideo) {
      const error = reporter.error(
        'format-changed',
        `the video changes from ${stream.codec} to ${otherVideo.codec}`,
        FORMAT_CHANGE_REMEDY,
        offset,
      );
      this.changeCodec(assembler, otherVideo, error);
      return otherVideo;
    }
    return undefined;
  }

  private changeCodec(assembler: TransportAssembler, stream: ElementaryStreamInfo, error: MxfError): void {
    const successor = assembler.hasChangedCodec ? undefined : this.successors?.create(assembler.output, stream);
    assembler.endAtCodecChange(error, successor);
    assembler.expectedCounter = ANY_COUNTER;
    const next = successor ? new TransportAssembler(this.kernel.heap, successor.output, this.stride) : assembler;
    if (successor) this.assemblers.replace(assembler, next);
    this.attach(next, stream.id);
  }

  /** A track cannot be added once the file has begun (ST 379-2 8.5.2). */
  private reportLateStream({ id, codec }: ElementaryStreamInfo, offset: number): void {
    if (this.knownPids.has(id)) return;
    this.knownPids.add(id);
    const reporter = this.reporter.about(`stream ${id}`);
    reporter.warn('stream-not-carried', `${codec} that joins the programme late is not carried`, offset);
  }
}

/** A stream that the map leaves unnamed is still what its payloads showed it to be. */
function withEarlierName(stream: ElementaryStreamInfo, earlierStreams: ElementaryStreamInfo[]): ElementaryStreamInfo {
  const earlier = earlierStreams.find(({ id }) => id === stream.id);
  return earlier?.isNamedByPayload && isUnnamed(stream) ? earlier : stream;
}

/** Whether one parser reads both streams. */
function shareParser(a: ElementaryStreamInfo, b: ElementaryStreamInfo): boolean {
  return codecFamilyOf(a) === codecFamilyOf(b);
}

function codecFamilyOf({ codec }: ElementaryStreamInfo): string {
  if (isAudioCodec(codec)) return 'audio';
  return codec === 'mpeg1' ? 'mpeg2' : codec;
}
