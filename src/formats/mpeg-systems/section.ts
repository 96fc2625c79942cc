import { ByteWriter } from '../../core/byte-writer.js';

// PSI sections, ISO/IEC 13818-1 2.4.4.

/** From table_id to section_length. */
const SECTION_PREFIX_SIZE = 3;
/** From table_id to last_section_number. */
export const SECTION_HEADER_SIZE = 8;
export const CRC_SIZE = 4;
const DESCRIPTOR_HEADER_SIZE = 2;
const CRC_POLYNOMIAL = 0x04c11db7;
const STUFFING_BYTE = 0xff;
/** section_syntax_indicator, and the reserved bits before section_length. */
const LONG_SYNTAX = 0xb000;
/** Two reserved bits, version_number and current_next_indicator. */
const CURRENT_VERSION_0 = 0xc1;

/** Reads a field that fills the low `bits` of two bytes. PSI pads its lengths and PIDs to that with reserved bits. */
export function readField(bytes: Uint8Array, at: number, bits: 12 | 13 | 16): number {
  const bothBytes = (bytes[at] << 8) | bytes[at + 1];
  return bothBytes & ((1 << bits) - 1);
}

/** Whether a section is long enough for its header, and passes its CRC (ISO/IEC 13818-1 annex A). */
export function isValidSection(section: Uint8Array): boolean {
  if (section.length < SECTION_HEADER_SIZE + CRC_SIZE) return false;
  // The CRC of bytes that end in their own CRC is zero.
  return crcOf(section) === 0;
}

/** A whole table in one section of version 0, with its CRC. `id` is the table_id_extension. */
export function encodeSection(tableId: number, id: number, body: Uint8Array): Uint8Array {
  const sectionLength = SECTION_HEADER_SIZE - SECTION_PREFIX_SIZE + body.length + CRC_SIZE;
  const writer = new ByteWriter().u8(tableId).u16(LONG_SYNTAX | sectionLength);
  writer.u16(id).u8(CURRENT_VERSION_0).u16(0).bytes(body);
  return writer.u32(crcOf(writer.written)).written;
}

function crcOf(bytes: Uint8Array): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) {
      const isTopBitSet = crc < 0;
      crc <<= 1;
      if (isTopBitSet) crc ^= CRC_POLYNOMIAL;
    }
  }
  return crc;
}

export interface PsiDescriptor {
  tag: number;
  body: Uint8Array;
}

export function readDescriptors(section: Uint8Array, start: number, length: number): PsiDescriptor[] {
  const bytes = section.subarray(start, start + length);
  const descriptors: PsiDescriptor[] = [];
  let at = 0;
  while (at + DESCRIPTOR_HEADER_SIZE <= bytes.length) {
    const tag = bytes[at];
    const descriptorLength = bytes[at + 1];
    const bodyStart = at + DESCRIPTOR_HEADER_SIZE;
    at = bodyStart + descriptorLength;
    descriptors.push({ tag, body: bytes.subarray(bodyStart, at) });
  }
  return descriptors;
}

export function encodeDescriptors(descriptors: readonly PsiDescriptor[]): Uint8Array {
  const writer = new ByteWriter();
  for (const { tag, body } of descriptors) writer.u8(tag).u8(body.length).bytes(body);
  return writer.written;
}

/** Joins the payloads of one PID's transport packets into sections. */
export class SectionAssembler {
  private readonly pending = new ByteWriter();

  /** The view that `onSection` gets is valid only during the call. */
  constructor(private readonly onSection: (section: Uint8Array, offset: number) => void) {}

  push(payload: Uint8Array, startsSection: boolean, offset: number): void {
    if (!startsSection) return this.continueSection(payload, offset);
    const pointerField = payload[0];
    const sectionStart = 1 + pointerField;
    this.continueSection(payload.subarray(1, sectionStart), offset);
    this.discardPending();
    this.append(payload.subarray(sectionStart), offset);
  }

  /** Bytes that continue a section whose start was missed are of no use. */
  private continueSection(bytes: Uint8Array, offset: number): void {
    if (this.pending.length > 0) this.append(bytes, offset);
  }

  private append(bytes: Uint8Array, offset: number): void {
    const { pending } = this;
    pending.bytes(bytes);
    while (pending.length > 0) {
      const { written } = pending;
      if (written[0] === STUFFING_BYTE) return this.discardPending();
      if (written.length < SECTION_PREFIX_SIZE) return;
      const sectionLength = readField(written, 1, 12);
      const size = SECTION_PREFIX_SIZE + sectionLength;
      if (written.length < size) return;
      this.onSection(written.subarray(0, size), offset);
      pending.drop(size);
    }
  }

  private discardPending(): void {
    this.pending.drop(this.pending.length);
  }
}
