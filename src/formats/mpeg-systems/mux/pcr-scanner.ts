import { TICKS_PER_SECOND, TIMESTAMP_RANGE } from '../../../codecs/pes/header.js';
import { TS_PACKET_SIZE, TS_SYNC_BYTE } from '../../../kernel/tables.js';
import { PCR_END, pcrOf, pidAt } from '../transport-header.js';

/** ISO/IEC 13818-1 2.7.2 has a PCR every 0.1 s. A step of more than this, or back, is a new time base. */
const MAX_PCR_STEP = 2 * TICKS_PER_SECOND;

/** A place in a transport stream whose time is known. */
export interface ClockPoint {
  /** The offset after the packet that has the PCR. */
  readonly position: number;
  /** In ticks from the first PCR. It runs on through wraps and discontinuities. */
  readonly time: number;
}

/** Follows the clock of a transport stream, whose bytes may be split anywhere. It goes by the first PID that has a PCR. */
export class PcrScanner {
  private readonly header = new Uint8Array(PCR_END);
  private headerLength = 0;
  /** How many bytes lie before the rest of `header`. */
  private skip = 0;
  private position = 0;
  private last: (ClockPoint & { pid: number; pcr: number; ticksPerByte: number }) | undefined;

  /** `stride` is the distance between packets. */
  constructor(
    private readonly stride: number,
    private readonly onPoint: (point: ClockPoint) => void,
  ) {}

  push(bytes: Uint8Array): void {
    const { header } = this;
    let at = this.skip;
    while (at < bytes.length) {
      const byte = bytes[at++];
      if (this.headerLength === 0 && byte !== TS_SYNC_BYTE) continue;
      header[this.headerLength++] = byte;
      if (this.headerLength < PCR_END) continue;
      this.headerLength = 0;
      this.readHeader(this.position + at - PCR_END + TS_PACKET_SIZE);
      at += this.stride - PCR_END;
    }
    this.skip = at - bytes.length;
    this.position += bytes.length;
  }

  private readHeader(position: number): void {
    const { header, last } = this;
    const pid = pidAt(header, 0);
    const pcr = pcrOf(header);
    if (pcr === undefined || (last && pid !== last.pid)) return;
    if (last) {
      const size = position - last.position;
      const stated = (pcr - last.pcr + TIMESTAMP_RANGE) % TIMESTAMP_RANGE;
      const step = stated <= MAX_PCR_STEP ? stated : Math.min(MAX_PCR_STEP, size * last.ticksPerByte);
      this.last = { position, time: last.time + step, pid, pcr, ticksPerByte: step / size };
    } else {
      this.last = { position, time: 0, pid, pcr, ticksPerByte: 0 };
    }
    this.onPoint(this.last);
  }
}
