import { sameBytes } from '../../core/bytes.js';
import type { ProgramInfo } from './program-info.js';
import { readProgramMap } from './program-map.js';
import { CRC_SIZE, isValidSection, readField, SECTION_HEADER_SIZE, SectionAssembler } from './section.js';

export const PAT_PID = 0;
export const PAT_TABLE_ID = 0x00;
export const PMT_TABLE_ID = 0x02;
/** The size of a program_number and its PID in the PAT. */
const ASSOCIATION_SIZE = 4;
/** The PAT lists the network information table under this program number. */
const NETWORK_PROGRAM_NUMBER = 0;

/** `offset` is the place in the input of the transport packet that ends the section. */
export interface TableListener {
  /** Called for a program map that differs from the last one on its PID. */
  onProgramMap(program: ProgramInfo, offset: number): void;
  onDamagedSection?(offset: number): void;
}

/** Follows a transport stream's program association table (PAT) and program map tables (ISO/IEC 13818-1 2.4.4). */
export class ProgramTables {
  /** For each program number, the PID of its map. */
  readonly mapPids = new Map<number, number>();
  /** How many times the last section of the PAT has come. */
  patCount = 0;
  /** The byte that holds version_number in the last section of the PAT that was read. */
  private patVersion: number | undefined;
  private readonly assemblers = new Map<number, SectionAssembler>();
  /** For each PID, the last section that was read. Tables repeat many times a second, and seldom change. */
  private readonly lastSections = new Map<number, Uint8Array>();

  constructor(private readonly listener: TableListener) {}

  carriesTables(pid: number): boolean {
    if (pid === PAT_PID) return true;
    for (const mapPid of this.mapPids.values()) {
      if (mapPid === pid) return true;
    }
    return false;
  }

  /** Takes the payload of a transport packet whose PID carries tables. */
  push(pid: number, payload: Uint8Array, startsSection: boolean, offset: number): void {
    const assembler = this.assemblers.get(pid) ?? this.addAssembler(pid);
    assembler.push(payload, startsSection, offset);
  }

  private addAssembler(pid: number): SectionAssembler {
    const assembler = new SectionAssembler((section, offset) => this.readSection(pid, section, offset));
    this.assemblers.set(pid, assembler);
    return assembler;
  }

  private readSection(pid: number, section: Uint8Array, offset: number): void {
    const isPat = pid === PAT_PID;
    const tableId = section[0];
    if (tableId !== (isPat ? PAT_TABLE_ID : PMT_TABLE_ID)) return;

    const lastSection = this.lastSections.get(pid);
    const isRepeat = lastSection !== undefined && sameBytes(lastSection, section);
    if (!isRepeat && !isValidSection(section)) return this.listener.onDamagedSection?.(offset);

    const currentNextIndicator = section[5] & 1;
    const sectionNumber = section[6];
    const lastSectionNumber = section[7];
    if (currentNextIndicator === 0) return;
    if (isPat && sectionNumber === lastSectionNumber) this.patCount++;
    if (isRepeat) return;

    this.lastSections.set(pid, section.slice());
    if (isPat) this.readPat(section);
    else this.listener.onProgramMap(readProgramMap(section), offset);
  }

  /** The sections of one version of the PAT add up. A new version, or a PAT of one section, replaces what is known. */
  private readPat(section: Uint8Array): void {
    const version = section[5];
    const lastSectionNumber = section[7];
    if (version !== this.patVersion || lastSectionNumber === 0) this.mapPids.clear();
    this.patVersion = version;

    const end = section.length - CRC_SIZE;
    for (let at = SECTION_HEADER_SIZE; at + ASSOCIATION_SIZE <= end; at += ASSOCIATION_SIZE) {
      const programNumber = readField(section, at, 16);
      const mapPid = readField(section, at + 2, 13);
      if (programNumber !== NETWORK_PROGRAM_NUMBER) this.mapPids.set(programNumber, mapPid);
    }
  }
}
