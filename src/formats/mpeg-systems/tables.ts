import { ByteWriter } from '../../core/byte-writer.js';
import { sameBytes } from '../../core/bytes.js';
import { readProgramMap, type ProgramInfo } from './program-info.js';

export const PAT_PID = 0;
const PAT = 0;
const PMT = 2;
const STUFFING = 0xff;
const MIN_SECTION_SIZE = 12;

/** Zero over a section that ends in its own CRC (ISO/IEC 13818-1 annex A). */
function sectionCrc(bytes: Uint8Array): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  }
  return crc >>> 0;
}

/** Follows a transport stream's programme association and programme map tables (ISO/IEC 13818-1 2.4.4). */
export class ProgramTables {
  /** For each programme, the PID of its map. */
  readonly mapPids = new Map<number, number>();
  /** How many times the association table has come whole. */
  repeats = 0;
  private version = -1;
  private readonly pids = new Map<number, { pending: ByteWriter; last?: Uint8Array }>();

  constructor(
    private readonly onProgramme: (program: ProgramInfo, offset: number) => void,
    private readonly onDamage: (offset: number) => void,
  ) {}

  carriesTables(pid: number): boolean {
    if (pid === PAT_PID) return true;
    for (const mapPid of this.mapPids.values()) if (mapPid === pid) return true;
    return false;
  }

  take(pid: number, payload: Uint8Array, startsSection: boolean, offset: number): void {
    if (!this.pids.has(pid)) this.pids.set(pid, { pending: new ByteWriter() });
    const { pending } = this.pids.get(pid)!;
    const start = startsSection ? 1 + payload[0] : payload.length;
    if (pending.length > 0) this.drain(pid, pending.bytes(payload.subarray(startsSection ? 1 : 0, start)), offset);
    if (!startsSection) return;
    pending.drop(pending.length);
    this.drain(pid, pending.bytes(payload.subarray(start)), offset);
  }

  private drain(pid: number, pending: ByteWriter, offset: number): void {
    while (pending.length >= 3 && pending.written[0] !== STUFFING) {
      const size = 3 + (((pending.written[1] & 0x0f) << 8) | pending.written[2]);
      if (pending.length < size) return;
      this.readSection(pid, pending.written.subarray(0, size), offset);
      pending.drop(size);
    }
    if (pending.written[0] === STUFFING) pending.drop(pending.length);
  }

  private readSection(pid: number, section: Uint8Array, offset: number): void {
    if (section[0] !== (pid === PAT_PID ? PAT : PMT)) return;
    const state = this.pids.get(pid)!;
    const isRepeat = state.last !== undefined && sameBytes(state.last, section);
    if (!isRepeat && (section.length < MIN_SECTION_SIZE || sectionCrc(section) !== 0)) return this.onDamage(offset);
    const isCurrent = (section[5] & 1) === 1;
    if (isCurrent && pid === PAT_PID && section[6] === section[7]) this.repeats++;
    if (isRepeat || !isCurrent) return;
    state.last = section.slice();
    if (pid !== PAT_PID) return this.onProgramme(readProgramMap(section), offset);

    if (section[5] !== this.version || section[7] === 0) this.mapPids.clear();
    this.version = section[5];
    for (let at = 8; at + 8 <= section.length; at += 4) {
      const number = (section[at] << 8) | section[at + 1];
      if (number !== 0) this.mapPids.set(number, ((section[at + 2] & 0x1f) << 8) | section[at + 3]);
    }
  }
}
