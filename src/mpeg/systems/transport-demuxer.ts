import { ByteWriter } from '../../core/byte-writer.js';
import { sameBytes } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import type { Kernel } from '../../kernel/kernel.js';
import { ROUTE_DROP, ROUTE_HOST } from '../../kernel/rows.js';
import { isAudioCodec } from '../audio/format.js';
import type { ProgrammeClock } from './clock.js';
import { Outlet, type Destination } from './outlet.js';
import { readPesHeader } from './pes.js';
import type { Programme, ProgrammeStream } from './programme.js';
import { PAT_PID, ProgrammeTables } from './tables.js';
import { LOOK_BACK, PACKET_SIZE, readPacketHeader, TransportParser, type PacketHeader } from './transport-parser.js';

/** So many scrambled packets with no clear one among them are no accident. */
const SCRAMBLED_PACKETS = 32;
/** A duplicate differs from its original at most in the clock reference, which ends here. */
const DUPLICATE_FROM = 12;

interface Route {
  outlet: Outlet;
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
export class TransportDemuxer extends TransportParser {
  private readonly all: Route[];
  private readonly byPid = new Map<number, Route>();
  private readonly tables: ProgrammeTables;
  private readonly header = {} as PacketHeader;
  private readonly announced: Set<number>;

  constructor(
    kernel: Kernel,
    reporter: Reporter,
    stride: number,
    private programme: Programme,
    destinations: Destination[],
    private readonly clock: ProgrammeClock,
  ) {
    super(kernel, reporter, stride, ROUTE_DROP);
    this.announced = new Set(programme.streams.map(({ id }) => id));
    this.tables = new ProgrammeTables(
      (changed, offset) => this.follow(changed, offset),
      (offset) => this.warn('table-damaged', 'a programme table fails its CRC, and is ignored', offset),
    );
    this.all = destinations.map((destination) => ({
      outlet: new Outlet(kernel.heap, destination),
      partialHeader: new ByteWriter(),
      scrambled: 0,
      hasBeenClear: false,
    }));
    this.route(PAT_PID, ROUTE_HOST);
    this.route(programme.clockPid ?? PAT_PID, ROUTE_HOST);
    for (const route of this.all) this.attach(route, route.outlet.destination.stream.id);
  }

  protected override parse(isFinal: boolean): void {
    for (const { outlet } of this.all) outlet.open(this.backlog);
    super.parse(isFinal);
    for (const { outlet } of this.all) outlet.commit();
    if (!isFinal) return;
    this.clock.end();
    for (const { outlet, scrambled, hasBeenClear } of this.all) {
      if (scrambled > 0 && !hasBeenClear) throw scrambledError(outlet.destination.reporter);
      outlet.end();
    }
  }

  protected takePacket(address: number, offset: number): void {
    const header = readPacketHeader(this.kernel.heap.bytes, address, this.header);
    const { pid, payload } = header;
    const route = this.byPid.get(pid);
    if (header.isDiscontinuous && !header.hasError && pid === this.programme.clockPid) this.clock.flagDiscontinuity();
    if (route) return this.takeEssence(route, header, address, offset);
    if (payload === address + PACKET_SIZE || header.hasError || !this.tables.carriesTables(pid)) return;
    this.tables.take(pid, this.kernel.heap.bytes.subarray(payload, address + PACKET_SIZE), header.isStart, offset);
    if (pid !== PAT_PID) return;
    for (const mapPid of this.tables.mapPids.values()) if (!this.byPid.has(mapPid)) this.route(mapPid, ROUTE_HOST);
  }

  private takeEssence(route: Route, header: PacketHeader, address: number, offset: number): void {
    const { outlet } = route;
    const { reporter } = outlet.destination;
    if (!header.hasPayload) return void (header.isDiscontinuous && (outlet.counter = -1));
    const isDue = outlet.counter === header.counter || outlet.counter === -1;
    if (header.hasError) {
      reporter.warn('packets-damaged', 'a transport packet is marked as damaged', offset);
      if (!isDue) return;
    }
    if (!isDue && ((header.counter + 1) & 0x0f) === outlet.counter && this.isDuplicate(address, offset)) return;
    if (!isDue && !header.isDiscontinuous) {
      reporter.warn('packets-lost', 'transport packets are missing', offset);
      this.lose(route, offset);
    }
    outlet.counter = (header.counter + 1) & 0x0f;
    if (header.isScrambled) return this.skipScrambled(route, offset);

    const end = address + PACKET_SIZE;
    if (header.isStart && outlet.isBounded && outlet.remaining > 0) outlet.lose(offset);
    if (header.isStart) route.partialHeader.drop(route.partialHeader.length);
    const payload =
      header.isStart || route.partialHeader.length > 0
        ? this.readPes(route, header.payload, end, offset)
        : header.payload;
    if (outlet.isBounded && outlet.remaining < end - payload) this.allowOverrun(outlet, payload, end);
    outlet.write(payload, end - payload);
  }

  /** Video that outruns its stated length is kept, unless it is stuffing: some muxers let the 16-bit field overflow. */
  private allowOverrun(outlet: Outlet, payload: number, end: number): void {
    const { stream, packets } = outlet.destination;
    if (stream.type !== 'video' || packets) return;
    const excess = this.kernel.heap.bytes.subarray(payload + outlet.remaining, end);
    if (excess.some((byte) => byte !== 0xff)) outlet.remaining = end - payload;
  }

  /** Returns the address of the payload after the header. */
  private readPes(route: Route, from: number, end: number, offset: number): number {
    const { outlet, partialHeader } = route;
    const held = partialHeader.length;
    const piece = this.kernel.heap.bytes.subarray(from, end);
    const bytes = held > 0 ? partialHeader.bytes(piece).written : piece;
    const header = readPesHeader(bytes, 0, bytes.length);
    outlet.remaining = 0;
    outlet.isBounded = false;
    if (header === 'short') {
      if (held === 0) partialHeader.bytes(piece);
      return end;
    }
    if (header === 'invalid') {
      const { reporter, stream } = outlet.destination;
      if (stream.type === 'data' && !route.hasBeenClear)
        reporter.inform('stream-not-carried', 'it holds sections, which are not carried');
      else reporter.warn('packets-damaged', 'left out a PES packet whose header is damaged', offset);
      outlet.lose(offset);
    } else if (header.isScrambled) {
      this.skipScrambled(route, offset);
    } else {
      route.hasBeenClear = true;
      outlet.begin(header, bytes.subarray(0, header.size), offset);
    }
    partialHeader.drop(partialHeader.length);
    return typeof header === 'string' ? end : from + header.size - held;
  }

  private lose(route: Route, offset: number): void {
    route.partialHeader.drop(route.partialHeader.length);
    route.outlet.lose(offset);
  }

  private skipScrambled(route: Route, offset: number): void {
    const { reporter } = route.outlet.destination;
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
    const { address, destination } = route.outlet;
    this.byPid.set(pid, route);
    this.route(pid, destination.packets || !destination.payload ? ROUTE_HOST : address);
  }

  /** A track follows its stream to a new PID. A track cannot be added once the file has begun (ST 379-2 8.5.2). */
  private follow(programme: Programme, offset: number): void {
    if (programme.number !== this.programme.number && this.tables.mapPids.has(this.programme.number)) return;
    if (programme.number !== this.programme.number && this.tables.mapPids.size > 1) return;
    const earlier = new Map(this.programme.streams.map((stream) => [stream.id, stream]));
    this.programme = programme;
    const isAsBefore = (stream: ProgrammeStream): boolean =>
      earlier.has(stream.id) && isLike(stream, earlier.get(stream.id)!);
    const fresh = programme.streams.filter((stream) => !isAsBefore(stream));
    const moved = [...this.byPid].filter(
      ([pid]) => !programme.streams.some((stream) => stream.id === pid && isAsBefore(stream)),
    );
    for (const [pid] of moved) {
      this.byPid.delete(pid);
      this.route(pid, ROUTE_DROP);
    }
    const attached = new Set(this.byPid.values());
    for (const route of this.all.filter((candidate) => !attached.has(candidate))) {
      const { stream, reporter } = route.outlet.destination;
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
      route.outlet.counter = -1;
      this.attach(route, successor.id);
    }
    for (const { id, codec } of fresh.filter(({ id }) => !this.announced.has(id))) {
      this.announced.add(id);
      this.reporter
        .about(`stream ${id}`)
        .warn('stream-not-carried', `${codec} that joins the programme late is not carried`, offset);
    }
    if (programme.clockPid !== undefined && !this.byPid.has(programme.clockPid))
      this.route(programme.clockPid, ROUTE_HOST);
  }
}

/** Whether one framer takes both. */
function isLike(a: ProgrammeStream, b: ProgrammeStream): boolean {
  const family = ({ codec }: ProgrammeStream): string =>
    codec === 'mpeg1' ? 'mpeg2' : isAudioCodec(codec) ? 'sound' : codec;
  return family(a) === family(b);
}
