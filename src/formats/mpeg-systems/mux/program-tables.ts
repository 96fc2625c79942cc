import { ByteWriter } from '../../../core/byte-writer.js';
import { concat } from '../../../core/bytes.js';
import { encodeDescriptors, encodeSection } from '../section.js';
import { HDMV_STREAM_TYPES } from '../stream-types.js';
import { PAT_PID, PAT_TABLE_ID, PMT_TABLE_ID } from '../tables.js';
import { TS_PAYLOAD_SIZE } from './buffer-limits.js';
import type { PesStream } from './pes-stream.js';
import { registrationOf } from './stream-entries.js';

const TRANSPORT_STREAM_ID = 1;
const PROGRAM_NUMBER = 1;
const PMT_PID = 0x1000;
/**
 * The clock has a PID to itself. So it takes no room in the video's buffers, and a random access indicator needs no PCR
 * beside it (ISO/IEC 13818-1 2.4.3.5).
 */
export const PCR_PID = 0x1001;
export const FIRST_STREAM_PID = 0x100;
export const MAX_SECTION_SIZE = 1024;

const RESERVED_BEFORE_PID = 0xe000;
const RESERVED_BEFORE_LENGTH = 0xf000;

/** The payload of one transport packet of a table. */
export interface TablePacket {
  readonly pid: number;
  readonly isFirst: boolean;
  readonly payload: Uint8Array;
}

/** The program map section (2.4.4.9). The streams have PIDs in their order. */
export function encodeProgramMap(streams: readonly PesStream[]): Uint8Array {
  const programInfo = encodeDescriptors(streams.some(needsHdmv) ? [registrationOf('HDMV')] : []);
  const writer = new ByteWriter().u16(RESERVED_BEFORE_PID | PCR_PID);
  writer.u16(RESERVED_BEFORE_LENGTH | programInfo.length).bytes(programInfo);
  for (const [index, { entry }] of streams.entries()) {
    writer.u8(entry.streamType).u16(RESERVED_BEFORE_PID | (FIRST_STREAM_PID + index));
    writer.u16(RESERVED_BEFORE_LENGTH | entry.descriptors.length).bytes(entry.descriptors);
  }
  return encodeSection(PMT_TABLE_ID, PROGRAM_NUMBER, writer.written);
}

/** The packets of the PAT, and then those of the program map. */
export function tablePacketsOf(programMap: Uint8Array): TablePacket[] {
  const association = new ByteWriter().u16(PROGRAM_NUMBER).u16(RESERVED_BEFORE_PID | PMT_PID);
  const pat = encodeSection(PAT_TABLE_ID, TRANSPORT_STREAM_ID, association.written);
  return [...packetsOfSection(PAT_PID, pat), ...packetsOfSection(PMT_PID, programMap)];
}

function packetsOfSection(pid: number, section: Uint8Array): TablePacket[] {
  const pointerField = Uint8Array.of(0);
  const bytes = concat([pointerField, section]);
  return Array.from({ length: Math.ceil(bytes.length / TS_PAYLOAD_SIZE) }, (_, index) => {
    const payload = bytes.subarray(index * TS_PAYLOAD_SIZE, (index + 1) * TS_PAYLOAD_SIZE);
    return { pid, isFirst: index === 0, payload };
  });
}

/** The private stream types of Blu-ray and AVCHD mean what they do only in a programme that says so. */
function needsHdmv({ entry, tracks }: PesStream): boolean {
  return HDMV_STREAM_TYPES[entry.streamType]?.codec === tracks[0].codec;
}
