import { isAudioCodec } from '../../codecs/codecs.js';
import { readPesHeader } from '../../codecs/pes/header.js';
import { ByteWriter } from '../../core/byte-writer.js';
import { sameBytes } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import type { Kernel } from '../../kernel/kernel.js';
import { ROUTE_CALLER, ROUTE_DROP } from '../../kernel/tables.js';
import type { ProgramClock } from './clock.js';
import { PesAssembler, type Routing } from './pes-assembler.js';
import type { ElementaryStreamInfo, ProgramInfo } from './program-info.js';
import { PAT_PID, ProgramTables } from './tables.js';
import { LOOK_BACK, PACKET_SIZE, readPacketHeader, TransportParser, type PacketHeader } from './transport-parser.js';

/** So many scrambled packets with no clear one among them are no accident. */
const SCRAMBLED_PACKETS = 32;
/** A duplicate differs from its original at most in the clock reference, which ends here. */
const DUPLICATE_FROM = 12;

interface Route {
  assembler: PesAssembler;
  /** A PES header that runs on into the next packet. */
  partialHeader: ByteWriter;
  scrambled: number;
  hasBeenClear: boolean;
}

export function scrambledError(reporter: Reporter, offset?: number): MxfError {
  const remedy = 'Descramble it first, or choose only the clear streams with --streams';
  return reporter.error('unsupported-format', 'it is scrambled', remedy, offset);
}

/** Sends the chosen streams of one programme to their destinations. */
export class TransportRouter extends TransportParser {
  private readonly all: Route[];
  private readonly byPid = new Map<number, Route>();
  private readonly tables: ProgramTables;
  private readonly header = {} as PacketHeader;
  private readonly announced: Set<number>;

  private program: ProgramInfo;
  private readonly clock: ProgramClock;

  constructor(kernel: Kernel, reporter: Reporter, stride: number, { program, outputs, clock }: Routing) {
    super(kernel, reporter, stride, ROUTE_DROP);
    this.program = program;
    this.clock = clock;
    this.announced = new Set(program.streams.map(({ id }) => id));
    this.tables = new ProgramTables(
      (changed, offset) => this.follow(changed, offset),
      (offset) => this.warn('table-damaged', 'a programme table fails its CRC, and is ignored', offset),
    );
    this.all = outputs.map((output) => ({
      assembler: new PesAssembler(kernel.heap, output),
      partialHeader: new ByteWriter(),
      scrambled: 0,
      hasBeenClear: false,
    }));
    this.route(PAT_PID, ROUTE_CALLER);
    this.route(program.clockPid ?? PAT_PID, ROUTE_CALLER);
    for (const route of this.all) this.attach(route, route.assembler.output.stream.id);
  }

  protected override parse(isFinal: boolean): void {
    for (const { assembler } of this.all) assembler.open(this.backlog);
    super.parse(isFinal);
    for (const { assembler } of this.all) assembler.commit();
    if (!isFinal) return;
    this.clock.end();
    for (const { assembler, scrambled, hasBeenClear } of this.all) {
      if (scrambled > 0 && !hasBeenClear) throw scrambledError(assembler.output.reporter);
      assembler.end();
    }
  }

  protected takePacket(address: number, offset: number): void {
    const header = readPacketHeader(this.kernel.heap.bytes, address, this.header);
    const { pid, payload } = header;
    const route = this.byPid.get(pid);
    if (header.isDiscontinuous && !header.hasError && pid === this.program.clockPid) this.clock.flagDiscontinuity();
    if (route) return this.takeEssence(route, header, address, offset);
    if (payload === address + PACKET_SIZE || header.hasError || !this.tables.carriesTables(pid)) return;
    this.tables.take(pid, this.kernel.heap.bytes.subarray(payload, address + PACKET_SIZE), header.isStart, offset);
    if (pid !== PAT_PID) return;
    for (const mapPid of this.tables.mapPids.values()) if (!this.byPid.has(mapPid)) this.route(mapPid, ROUTE_CALLER);
  }

  private takeEssence(route: Route, header: PacketHeader, address: number, offset: number): void {
    const { assembler } = route;
    const { reporter } = assembler.output;
    if (!header.hasPayload) return void (header.isDiscontinuous && (assembler.counter = -1));
    const isDue = assembler.counter === header.counter || assembler.counter === -1;
    if (header.hasError) {
      reporter.warn('packets-damaged', 'a transport packet is marked as damaged', offset);
      if (!isDue) return;
    }
    if (!isDue && ((header.counter + 1) & 0x0f) === assembler.counter && this.isDuplicate(address, offset)) return;
    if (!isDue && !header.isDiscontinuous) {
      reporter.warn('packets-lost', 'transport packets are missing', offset);
      this.lose(route, offset);
    }
    assembler.counter = (header.counter + 1) & 0x0f;
    if (header.isScrambled) return this.skipScrambled(route, offset);

    const end = address + PACKET_SIZE;
    if (header.isStart && assembler.isBounded && assembler.remaining > 0) assembler.lose(offset);
    if (header.isStart) route.partialHeader.drop(route.partialHeader.length);
    const payload =
      header.isStart || route.partialHeader.length > 0
        ? this.readPes(route, header.payload, end, offset)
        : header.payload;
    if (assembler.isBounded && assembler.remaining < end - payload) this.allowOverrun(assembler, payload, end);
    assembler.write(payload, end - payload);
  }

  /** Video that outruns its stated length is kept, unless it is stuffing: some muxers let the 16-bit field overflow. */
  private allowOverrun(assembler: PesAssembler, payload: number, end: number): void {
    const { stream, pesPackets } = assembler.output;
    if (stream.type !== 'video' || pesPackets) return;
    const excess = this.kernel.heap.bytes.subarray(payload + assembler.remaining, end);
    if (excess.some((byte) => byte !== 0xff)) assembler.remaining = end - payload;
  }

  /** Returns the address of the payload after the header. */
  private readPes(route: Route, from: number, end: number, offset: number): number {
    const { assembler, partialHeader } = route;
    const held = partialHeader.length;
    const piece = this.kernel.heap.bytes.subarray(from, end);
    const bytes = held > 0 ? partialHeader.bytes(piece).written : piece;
    const header = readPesHeader(bytes, 0, bytes.length);
    assembler.remaining = 0;
    assembler.isBounded = false;
    if (header === 'short') {
      if (held === 0) partialHeader.bytes(piece);
      return end;
    }
    if (header === 'invalid') {
      const { reporter, stream } = assembler.output;
      if (stream.type === 'data' && !route.hasBeenClear)
        reporter.inform('stream-not-carried', 'it holds sections, which are not carried');
      else reporter.warn('packets-damaged', 'left out a PES packet whose header is damaged', offset);
      assembler.lose(offset);
    } else if (header.isScrambled) {
      this.skipScrambled(route, offset);
    } else {
      route.hasBeenClear = true;
      assembler.begin(header, bytes.subarray(0, header.size), offset);
    }
    partialHeader.drop(partialHeader.length);
    return typeof header === 'string' ? end : from + header.size - held;
  }

  private lose(route: Route, offset: number): void {
    route.partialHeader.drop(route.partialHeader.length);
    route.assembler.lose(offset);
  }

  private skipScrambled(route: Route, offset: number): void {
    const { reporter } = route.assembler.output;
    if (++route.scrambled >= SCRAMBLED_PACKETS && !route.hasBeenClear) throw scrambledError(reporter, offset);
    reporter.warn('packets-scrambled', 'left out a scrambled packet', offset);
    this.lose(route, offset);
  }

  /** ISO/IEC 13818-1 2.4.3.3 lets a packet be sent twice. The same counter on other bytes means 15 were lost. */
  private isDuplicate(address: number, offset: number): boolean {
    const { heap } = this.kernel;
    const { bytes } = heap;
    const tail = (at: number): Uint8Array => heap.view(at + DUPLICATE_FROM, PACKET_SIZE - DUPLICATE_FROM);
    for (let at = address - this.stride; address - at <= Math.min(offset, LOOK_BACK); at -= this.stride) {
      const isSamePid = bytes[at + 2] === bytes[address + 2] && ((bytes[at + 1] ^ bytes[address + 1]) & 0x1f) === 0;
      if (isSamePid && bytes[at + 3] & 0x10) return sameBytes(tail(at), tail(address));
    }
    return false;
  }

  private attach(route: Route, pid: number): void {
    const { address, output } = route.assembler;
    this.byPid.set(pid, route);
    this.route(pid, output.pesPackets || !output.payload ? ROUTE_CALLER : address);
  }

  /** A track follows its stream to a new PID. A track cannot be added once the file has begun (ST 379-2 8.5.2). */
  private follow(program: ProgramInfo, offset: number): void {
    if (program.number !== this.program.number && this.tables.mapPids.has(this.program.number)) return;
    if (program.number !== this.program.number && this.tables.mapPids.size > 1) return;
    const earlier = new Map(this.program.streams.map((stream) => [stream.id, stream]));
    this.program = program;
    const isAsBefore = (stream: ElementaryStreamInfo): boolean =>
      earlier.has(stream.id) && isLike(stream, earlier.get(stream.id)!);
    const fresh = program.streams.filter((stream) => !isAsBefore(stream));
    const moved = [...this.byPid].filter(
      ([pid]) => !program.streams.some((stream) => stream.id === pid && isAsBefore(stream)),
    );
    for (const [pid] of moved) {
      this.byPid.delete(pid);
      this.route(pid, ROUTE_DROP);
    }
    const attached = new Set(this.byPid.values());
    for (const route of this.all.filter((candidate) => !attached.has(candidate))) {
      const { stream, reporter } = route.assembler.output;
      const successor = fresh.find((candidate) => isLike(candidate, stream));
      const other = fresh.find(({ type }) => type === 'video');
      if (!successor && other && stream.type === 'video') {
        throw reporter.error(
          'format-changed',
          `the video changes from ${stream.codec} to ${other.codec}`,
          'One MXF track has one format: cut the stream there and wrap each part',
          offset,
        );
      }
      if (!successor) continue;
      fresh.splice(fresh.indexOf(successor), 1);
      reporter.inform('stream-moved', `it continues on PID ${successor.id}`, offset);
      route.assembler.counter = -1;
      this.attach(route, successor.id);
    }
    for (const { id, codec } of fresh.filter(({ id }) => !this.announced.has(id))) {
      this.announced.add(id);
      this.reporter
        .about(`stream ${id}`)
        .warn('stream-not-carried', `${codec} that joins the programme late is not carried`, offset);
    }
    if (program.clockPid !== undefined && !this.byPid.has(program.clockPid)) this.route(program.clockPid, ROUTE_CALLER);
  }
}

/** Whether one framer takes both. */
function isLike(a: ElementaryStreamInfo, b: ElementaryStreamInfo): boolean {
  const family = ({ codec }: ElementaryStreamInfo): string =>
    codec === 'mpeg1' ? 'mpeg2' : isAudioCodec(codec) ? 'sound' : codec;
  return family(a) === family(b);
}
