import { PES_LENGTH_RANGE, readPesHeader } from '../../codecs/pes/header.js';
import { START_CODE_SIZE } from '../../codecs/start-code.js';
import { ByteWriter } from '../../core/byte-writer.js';
import { sameBytes, wordAt } from '../../core/bytes.js';
import type { Heap } from '../../kernel/heap.js';
import { TS_PACKET_SIZE } from '../../kernel/tables.js';
import { scrambledError } from './errors.js';
import { ANY_COUNTER, PesAssembler, type TrackOutput } from './pes-assembler.js';
import { hasPayloadAt, PCR_END, pidAt, type TransportHeader } from './transport-header.js';
import { LOOK_BACK } from './transport-parser.js';

/** So many scrambled packets before any clear one mean that the stream is scrambled, and not merely damaged. */
const MAX_SCRAMBLED_PACKETS = 32;
const STUFFING_BYTE = 0xff;
/** The start code of private stream 1, which carries ST 2038. */
const ANCILLARY_START_CODE = 0x000001bd;

/** Reassembles the PES packets of one PID from its transport packets, and deals with loss, damage and scrambling. */
export class TransportAssembler extends PesAssembler {
  /** The start of a PES header that runs on into the next transport packet. */
  private readonly partialHeader = new ByteWriter();
  private scrambledCount = 0;
  private hasHadClearPacket = false;
  /** The current PES packet has outrun its stated length, which therefore says nothing of its end. */
  private hasOverrun = false;
  private latestPesOffset = 0;

  constructor(
    heap: Heap,
    output: TrackOutput,
    private readonly stride: number,
  ) {
    super(heap, output);
    if (output.pesPackets && output.stream.type === 'video') output.pesPackets.trustsLengths = false;
  }

  takePacket(header: TransportHeader, offset: number): void {
    if (!this.checkContinuity(header, offset)) return;
    if (header.isScrambled) return this.skipScrambledPacket(offset);
    if (this.output.stream.codec === 'st2038') return this.takeUnalignedPayload(header, offset);

    if (header.isPayloadStart) {
      const isLastPacketShort = this.isBounded && this.remaining > 0 && !this.hasOverrun;
      if (isLastPacketShort) this.noteLoss(offset);
      this.discardPartialHeader();
      this.hasOverrun = false;
      this.latestPesOffset = offset;
    }
    const hasPesHeader = header.isPayloadStart || this.partialHeader.length > 0;
    const start = hasPesHeader ? this.takePesHeader(header, offset) : header.payloadStart;
    const size = header.end - start;
    if (this.isBounded && size > this.remaining) this.takeOverrun(start, size, offset);
    this.write(start, size);
  }

  override end(): void {
    if (this.scrambledCount > 0 && !this.hasHadClearPacket) throw scrambledError(this.output.reporter);
    super.end();
  }

  /** Encoders of ST 2038 put its many small PES packets end to end, and mark none of their starts. */
  private takeUnalignedPayload(header: TransportHeader, offset: number): void {
    const { partialHeader, heap } = this;
    const { isPayloadStart, end } = header;
    let at = header.payloadStart;
    const isMarkedStart = isPayloadStart && wordAt(heap.bytes, at) === ANCILLARY_START_CODE;
    if (isMarkedStart) {
      this.remaining = 0;
      this.discardPartialHeader();
    }
    while (at < end) {
      const size = Math.min(this.remaining, end - at);
      if (size > 0) {
        this.write(at, size);
        at += size;
      } else if (partialHeader.length >= START_CODE_SIZE) {
        at = this.takePesHeader({ payloadStart: at, end }, offset);
      } else {
        // Stuffing, and what is left of a damaged packet, is passed over until the next start code.
        partialHeader.u8(heap.bytes[at++]);
        const isOther =
          partialHeader.length === START_CODE_SIZE && wordAt(partialHeader.written, 0) !== ANCILLARY_START_CODE;
        if (isOther) partialHeader.drop(1);
      }
    }
  }

  /** Follows the continuity counter (ISO/IEC 13818-1 2.4.3.3), and returns whether the packet has a payload to use. */
  private checkContinuity(header: TransportHeader, offset: number): boolean {
    const { reporter } = this.output;
    if (!header.hasPayload) {
      if (header.isDiscontinuous) this.expectedCounter = ANY_COUNTER;
      return false;
    }
    if (header.hasError) reporter.warn('packets-damaged', 'a transport packet is marked as damaged', offset);

    const isInSequence = this.expectedCounter === header.continuityCounter || this.expectedCounter === ANY_COUNTER;
    if (!isInSequence) {
      // A damaged packet that is out of sequence may belong to another PID.
      if (header.hasError || this.isDuplicate(header, offset)) return false;
      if (!header.isDiscontinuous && !this.beginsSegment(header, offset)) {
        reporter.warn('packets-lost', 'transport packets are missing', offset);
        this.losePacket(offset);
      }
    }
    this.expectedCounter = header.nextCounter;
    return true;
  }

  /** Some segmenters start the continuity counters again in each file. */
  private beginsSegment({ isPayloadStart }: TransportHeader, offset: number): boolean {
    const { partAt } = this.output;
    return isPayloadStart && partAt !== undefined && partAt(offset) !== partAt(this.latestPesOffset);
  }

  /** ISO/IEC 13818-1 2.4.3.3 lets a packet be sent twice. The same counter on other bytes means that 15 were lost. */
  private isDuplicate(header: TransportHeader, offset: number): boolean {
    const repeatsCounter = header.nextCounter === this.expectedCounter;
    if (!repeatsCounter) return false;
    const { bytes } = this.heap;
    const earliest = header.start - Math.min(offset, LOOK_BACK);
    for (let at = header.start - this.stride; at >= earliest; at -= this.stride) {
      if (pidAt(bytes, at) !== header.pid || !hasPayloadAt(bytes, at)) continue;
      // A duplicate packet differs from its original at most in the PCR.
      const original = bytes.subarray(at + PCR_END, at + TS_PACKET_SIZE);
      return sameBytes(original, bytes.subarray(header.start + PCR_END, header.end));
    }
    return false;
  }

  /** Reads a PES header, or as much of it as this transport packet has, and returns the address of what follows. */
  private takePesHeader({ payloadStart, end }: Pick<TransportHeader, 'payloadStart' | 'end'>, offset: number): number {
    const { partialHeader } = this;
    const earlierSize = partialHeader.length;
    const payload = this.heap.bytes.subarray(payloadStart, end);
    const bytes = earlierSize > 0 ? partialHeader.bytes(payload).written : payload;
    const pesHeader = readPesHeader(bytes, 0, bytes.length);
    // Payload is dropped until a valid header begins the next PES packet.
    this.remaining = 0;
    this.isBounded = false;

    if (pesHeader === 'short') {
      if (earlierSize === 0) partialHeader.bytes(payload);
      return end;
    }
    if (pesHeader === 'invalid') {
      this.reportInvalidHeader(offset);
      this.losePacket(offset);
      return end;
    }
    if (pesHeader.isScrambled) {
      this.skipScrambledPacket(offset);
    } else {
      this.hasHadClearPacket = true;
      this.begin(pesHeader, bytes.subarray(0, pesHeader.size), offset);
      this.discardPartialHeader();
    }
    return payloadStart + pesHeader.size - earlierSize;
  }

  private reportInvalidHeader(offset: number): void {
    const { reporter, stream } = this.output;
    const holdsSections = stream.type === 'data' && !this.hasHadClearPacket;
    if (holdsSections) reporter.inform('stream-not-carried', 'it holds sections, which are not carried');
    else reporter.warn('packets-damaged', 'left out a PES packet whose header is damaged', offset);
  }

  /**
   * Bytes beyond a PES packet's stated length are stuffing, or else show that the length is wrong. A codec's parser
   * finds its own way through them. Where the PES packets of other than video are kept, they have no place.
   */
  private takeOverrun(start: number, size: number, offset: number): void {
    const { stream, pesPackets, reporter } = this.output;
    const isVideo = stream.type === 'video';
    const excess = this.heap.bytes.subarray(start + this.remaining, start + size);
    const isStuffing = excess.every((byte) => byte === STUFFING_BYTE || (byte === 0 && !isVideo));
    if (isStuffing) return;
    if (isVideo || !pesPackets) {
      this.remaining += PES_LENGTH_RANGE;
      this.hasOverrun = true;
    } else {
      reporter.warn('packets-damaged', 'left out bytes beyond the stated length of a PES packet', offset);
    }
  }

  private skipScrambledPacket(offset: number): void {
    const { reporter } = this.output;
    this.scrambledCount++;
    if (this.scrambledCount >= MAX_SCRAMBLED_PACKETS && !this.hasHadClearPacket) throw scrambledError(reporter, offset);
    reporter.warn('packets-scrambled', 'left out a scrambled packet', offset);
    this.losePacket(offset);
  }

  private losePacket(offset: number): void {
    this.discardPartialHeader();
    this.noteLoss(offset);
  }

  private discardPartialHeader(): void {
    this.partialHeader.drop(this.partialHeader.length);
  }
}
