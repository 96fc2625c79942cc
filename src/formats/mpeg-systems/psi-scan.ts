import { isAudioCodec } from '../../codecs/codecs.js';
import type { Parser } from '../../codecs/parser.js';
import { readPesHeader, TICKS_PER_SECOND, type PesHeader } from '../../codecs/pes/header.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import { ROUTE_CALLER } from '../../kernel/tables.js';
import { StreamSample, type ElementaryStreamInfo, type ProgramInfo } from './program-info.js';
import { ProgramStreamParser } from './program-stream-parser.js';
import { ProgramTables } from './tables.js';
import { PACKET_SIZE, readPacketHeader, TransportParser, type PacketHeader } from './transport-parser.js';

/** Reads the start of a multiplex to learn what is in it. */
export interface PsiScan extends Parser {
  /** Reading further is unlikely to show more. */
  readonly hasSeenEnough: boolean;
  programs(): ProgramInfo[];
}

/** A programme whose map has not come after this many association tables is not in the stream. */
const TABLE_REPEATS = 12;
const LIVE_SURVEY_TICKS = 1.5 * TICKS_PER_SECOND;
const MAX_SAMPLES = 256;

export class TransportPsiScan extends TransportParser implements PsiScan {
  private readonly maps = new Map<number, ProgramInfo>();
  private readonly tables = new ProgramTables(
    (program) => this.maps.has(program.number) || this.maps.set(program.number, program),
    () => undefined,
  );
  private readonly samples = new Map<number, StreamSample>();
  private readonly scrambling = new Map<number, boolean>();
  private readonly header = {} as PacketHeader;

  constructor(kernel: Kernel, reporter: Reporter, stride: number) {
    super(kernel, reporter, stride, ROUTE_CALLER);
  }

  get hasSeenEnough(): boolean {
    const { mapPids, repeats } = this.tables;
    return (
      this.maps.size > 0 &&
      repeats > 0 &&
      (repeats >= TABLE_REPEATS || [...mapPids.keys()].every((number) => this.maps.has(number)))
    );
  }

  programs(): ProgramInfo[] {
    const guessed = [...this.samples].map(([pid, sample]) => sample.describe(pid));
    const found =
      this.maps.size > 0 || guessed.length === 0 ? [...this.maps.values()] : [{ number: 1, streams: guessed }];
    for (const stream of found.flatMap(({ streams }) => streams)) {
      if (this.scrambling.get(stream.id)) stream.scrambled = true;
      const [type, codec] = this.samples.get(stream.id)?.detect() ?? [];
      if (type === 'audio' && isAudioCodec(stream.codec)) stream.codec = codec!;
    }
    return found.sort((a, b) => a.number - b.number);
  }

  protected takePacket(address: number, offset: number): void {
    const { bytes } = this.kernel.heap;
    const { pid, payload, isStart, isScrambled, hasError } = readPacketHeader(bytes, address, this.header);
    const end = address + PACKET_SIZE;
    if (hasError || payload === end) return;
    this.scrambling.set(pid, isScrambled && (this.scrambling.get(pid) ?? true));
    if (isScrambled) return;
    if (this.tables.carriesTables(pid)) return this.tables.take(pid, bytes.subarray(payload, end), isStart, offset);
    const header = isStart ? readPesHeader(bytes, payload, end) : 'short';
    if (typeof header === 'object' && !this.samples.has(pid) && this.samples.size < MAX_SAMPLES) {
      this.samples.set(pid, new StreamSample(header.streamId));
    }
    this.samples.get(pid)?.add(bytes.subarray(payload + (typeof header === 'object' ? header.size : 0), end));
  }
}

export class ProgramStreamScan extends ProgramStreamParser implements PsiScan {
  private readonly samples = new Map<number, StreamSample>();
  private firstStamp: number | undefined;
  private span = 0;

  /** A program stream has no list of its streams, so only one that cannot be read twice is judged by its start. */
  constructor(
    kernel: Kernel,
    reporter: Reporter,
    private readonly isLive: boolean,
  ) {
    super(kernel, reporter);
  }

  get hasSeenEnough(): boolean {
    return (
      this.isLive && this.span > LIVE_SURVEY_TICKS && [...this.samples.values()].every(({ isSettled }) => isSettled)
    );
  }

  programs(): ProgramInfo[] {
    const streams = [...this.samples].map(([id, sample]): ElementaryStreamInfo => sample.describe(id));
    return streams.length > 0 ? [{ number: 1, streams: streams.sort((a, b) => rank(a.id) - rank(b.id)) }] : [];
  }

  protected takePacket(id: number, header: PesHeader, packet: Uint8Array): void {
    if (header.pts !== undefined) this.span = Math.abs(header.pts - (this.firstStamp ??= header.pts));
    if (!this.samples.has(id)) this.samples.set(id, new StreamSample(id));
    this.samples.get(id)!.add(packet.subarray(header.size));
  }
}

/** Video, then MPEG audio, then the private streams. */
function rank(id: number): number {
  return id >= 0xe0 && id <= 0xef ? id - 0x200 : id >= 0xc0 && id <= 0xdf ? id - 0x100 : id;
}
