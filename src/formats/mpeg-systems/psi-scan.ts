import { isAudioCodec } from '../../codecs/codecs.js';
import type { Parser } from '../../codecs/parser.js';
import {
  isAudioStreamId,
  isVideoStreamId,
  PRIVATE_STREAM_1,
  readPesHeader,
  TICKS_PER_SECOND,
  type PesHeader,
} from '../../codecs/pes/header.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import type { Kernel } from '../../kernel/kernel.js';
import { ROUTE_CALLER } from '../../kernel/tables.js';
import { scrambledError } from './errors.js';
import type { ElementaryStreamInfo, ProgramInfo } from './program-info.js';
import { readProgramStreamMap } from './program-map.js';
import { ProgramStreamParser } from './program-stream-parser.js';
import { StreamSniffer } from './stream-sniffer.js';
import { isDvdSubstream, isUnnamed } from './stream-types.js';
import { ProgramTables } from './tables.js';
import { NULL_PID, type TransportHeader } from './transport-header.js';
import { TransportParser } from './transport-parser.js';

/** Reads the start of a multiplex to learn which programs and streams it has. */
export interface PsiScan extends Parser {
  /** Reading further is unlikely to show more. */
  readonly hasSeenEnough: boolean;
  programs(): ProgramInfo[];
  /** The error for a multiplex in which no program has a stream. */
  noStreamsError(reporter: Reporter): MxfError;
}

/** A program whose map has not come after this many PATs is not in the stream, and a stream is not waited for longer. */
const MAX_PAT_COUNT = 12;
/** How much of a live program stream is read before its streams are taken to be known. */
const LIVE_SCAN_TICKS = 1.5 * TICKS_PER_SECOND;
/** Each sniffer holds payloads, and damage can make up any number of PIDs. */
const MAX_SNIFFERS = 256;
/** The number given to a program that has no map to state one. */
const DEFAULT_PROGRAM_NUMBER = 1;
/** Lower PIDs are reserved for tables (ETSI EN 300 468 Table 1). */
const FIRST_UNRESERVED_PID = 0x20;
const MAX_PIDS_LISTED = 8;
const CAPTURE_AGAIN = 'Capture the whole program, with its PAT and PMT';

export class TransportPsiScan extends TransportParser implements PsiScan {
  /** The first map of each program, by program number. */
  private readonly maps = new Map<number, ProgramInfo>();
  private readonly tables = new ProgramTables({ onProgramMap: (program) => this.addMap(program) });
  private readonly sniffers = new Map<number, StreamSniffer>();
  /** For each PID, whether every payload so far was scrambled. */
  private readonly isAlwaysScrambled = new Map<number, boolean>();

  constructor(kernel: Kernel, reporter: Reporter, stride: number) {
    super(kernel, reporter, stride, ROUTE_CALLER);
  }

  get hasSeenEnough(): boolean {
    const { mapPids, patCount } = this.tables;
    if (this.maps.size === 0 || patCount === 0) return false;
    const hasEveryMap = [...mapPids.keys()].every((programNumber) => this.maps.has(programNumber));
    return (hasEveryMap && !this.awaitsPayloads()) || patCount >= MAX_PAT_COUNT;
  }

  programs(): ProgramInfo[] {
    const programs = this.maps.size > 0 ? [...this.maps.values()] : programsWithoutMap(sniffedStreams(this.sniffers));
    for (const { streams } of programs) {
      for (const stream of streams) this.completeFromPayloads(stream, streams);
    }
    return programs.sort((a, b) => a.number - b.number);
  }

  noStreamsError(reporter: Reporter): MxfError {
    if (this.maps.size > 0) return reporter.error('damaged-input', 'its program maps list no stream', CAPTURE_AGAIN);
    const pids = [...this.isAlwaysScrambled.keys()].filter((pid) => pid >= FIRST_UNRESERVED_PID && pid !== NULL_PID);
    const streamPids = pids.filter((pid) => !this.tables.carriesTables(pid));
    if (streamPids.length === 0) {
      return reporter.error('damaged-input', 'it holds only tables or null packets', CAPTURE_AGAIN);
    }
    if (streamPids.every((pid) => this.isAlwaysScrambled.get(pid))) return scrambledError(reporter);
    const listed = streamPids.slice(0, MAX_PIDS_LISTED).join(', ');
    const reason = `it has no program map table (PMT), and no packet of PID ${listed} starts a PES packet that would tell its codec`;
    return reporter.error('damaged-input', reason, CAPTURE_AGAIN);
  }

  protected takePacket(header: TransportHeader, offset: number): void {
    const { pid, payloadStart, end, isScrambled } = header;
    if (header.hasError || payloadStart === end) return;
    const wasAlwaysScrambled = this.isAlwaysScrambled.get(pid) ?? true;
    this.isAlwaysScrambled.set(pid, wasAlwaysScrambled && isScrambled);
    if (isScrambled) return;

    const payload = this.kernel.heap.bytes.subarray(payloadStart, end);
    if (this.tables.carriesTables(pid)) this.tables.push(pid, payload, header.isPayloadStart, offset);
    else this.sniffPayload(pid, payload, header.isPayloadStart);
  }

  protected expectsPid(pid: number): boolean {
    return this.tables.carriesTables(pid) || this.sniffers.has(pid);
  }

  /** Whether a map lists a stream that only its payloads can name, and they have yet to. */
  private awaitsPayloads(): boolean {
    const streams = [...this.maps.values()].flatMap((program) => program.streams);
    return streams.some((stream) => isUnnamed(stream) && !this.sniffers.get(stream.id)?.isDone);
  }

  private addMap(program: ProgramInfo): void {
    if (!this.maps.has(program.number)) this.maps.set(program.number, program);
  }

  private sniffPayload(pid: number, payload: Uint8Array, startsPesPacket: boolean): void {
    const pesHeader = startsPesPacket ? readPesHeader(payload, 0, payload.length) : undefined;
    if (typeof pesHeader !== 'object') return this.sniffers.get(pid)?.push(payload);
    if (!this.sniffers.has(pid) && this.sniffers.size < MAX_SNIFFERS) {
      this.sniffers.set(pid, new StreamSniffer(pesHeader.streamId));
    }
    this.sniffers.get(pid)?.push(payload.subarray(pesHeader.size));
  }

  /** A map does not say whether a stream is scrambled, nor which layer its MPEG audio is, and may not name a codec rightly. */
  private completeFromPayloads(stream: ElementaryStreamInfo, siblings: ElementaryStreamInfo[]): void {
    if (this.isAlwaysScrambled.get(stream.id)) stream.scrambled = true;
    const sniffer = this.sniffers.get(stream.id);
    const sniffed = sniffer?.sniff();
    if (!sniffer || !sniffed) return;
    const isMisnamed = sniffed.type === 'audio' && isAudioCodec(stream.codec);
    // Private video beside the program's own is some further layer or view, and PCM may look like frames here and there.
    const isSure = sniffed.type === 'video' ? !siblings.some(({ type }) => type === 'video') : sniffer.startsWithFrame;
    const isNewlyNamed = isUnnamed(stream) && isSure;
    if (!isMisnamed && !isNewlyNamed) return;
    stream.isNamedByPayload = isUnnamed(stream);
    if (sniffed.codec !== stream.codec) stream.entry = undefined;
    stream.type = sniffed.type;
    stream.codec = sniffed.codec;
  }
}

/** A program stream need not list its streams. A file is read to its end, and a live input is judged by its start. */
export class ProgramStreamScan extends ProgramStreamParser implements PsiScan {
  private readonly sniffers = new Map<number, StreamSniffer>();
  /** What program stream maps have said, by stream_id. The first to name a stream counts. */
  private readonly mapped = new Map<number, ElementaryStreamInfo>();
  private firstPts: number | undefined;
  private elapsedTicks = 0;

  constructor(
    kernel: Kernel,
    reporter: Reporter,
    private readonly isLive: boolean,
  ) {
    super(kernel, reporter);
  }

  get hasSeenEnough(): boolean {
    if (!this.isLive || this.elapsedTicks <= LIVE_SCAN_TICKS) return false;
    return [...this.sniffers.values()].every(({ isDone }) => isDone);
  }

  programs(): ProgramInfo[] {
    const streams = sniffedStreams(this.sniffers);
    for (const stream of streams) this.completeFromMap(stream, streams);
    streams.sort((a, b) => rankOf(a.id) - rankOf(b.id) || a.id - b.id);
    return programsWithoutMap(streams);
  }

  noStreamsError(reporter: Reporter): MxfError {
    const hint = 'Use a longer or undamaged piece of the stream';
    return reporter.error('damaged-input', 'no stream is found in this multiplex', hint);
  }

  protected takePacket(id: number, header: PesHeader, packet: Uint8Array): void {
    if (header.pts !== undefined) {
      this.firstPts ??= header.pts;
      this.elapsedTicks = Math.abs(header.pts - this.firstPts);
    }
    let sniffer = this.sniffers.get(id);
    if (!sniffer) {
      sniffer = new StreamSniffer(id);
      this.sniffers.set(id, sniffer);
    }
    sniffer.push(packet.subarray(header.size));
  }

  protected override takeMap(packet: Uint8Array): void {
    for (const stream of readProgramStreamMap(packet)) {
      if (!this.mapped.has(stream.id)) this.mapped.set(stream.id, stream);
    }
  }

  /** The payloads have the last word on a codec. A map's entry for private stream 1 fits a substream that is alone. */
  private completeFromMap(stream: ElementaryStreamInfo, all: ElementaryStreamInfo[]): void {
    const isLoneSubstream = isDvdSubstream(stream.id) && all.filter(({ id }) => isDvdSubstream(id)).length === 1;
    const entry = this.mapped.get(isLoneSubstream ? PRIVATE_STREAM_1 : stream.id);
    if (!entry) return;
    if (entry.language) stream.language = entry.language;
    if (entry.service) stream.service = entry.service;
    if (isUnnamed(stream) && entry.type === 'data') stream.codec = entry.codec;
  }
}

function sniffedStreams(sniffers: Map<number, StreamSniffer>): ElementaryStreamInfo[] {
  return [...sniffers].map(([id, sniffer]) => sniffer.streamInfo(id));
}

/** Without a map, whatever streams there are make one program. */
function programsWithoutMap(streams: ElementaryStreamInfo[]): ProgramInfo[] {
  return streams.length > 0 ? [{ number: DEFAULT_PROGRAM_NUMBER, streams }] : [];
}

/** Video is listed first, then MPEG audio, then the private streams. */
function rankOf(streamId: number): number {
  if (isVideoStreamId(streamId)) return 0;
  return isAudioStreamId(streamId) ? 1 : 2;
}
