import { readUnsigned } from '../../core/bytes.js';
import { TS_HEADER_SIZE, TS_PACKET_SIZE } from '../../kernel/tables.js';

/** Packets of this PID only fill the multiplex up to its rate. */
export const NULL_PID = 0x1fff;

// The fourth byte of a transport packet.
const SCRAMBLING_CONTROL = 0xc0;
export const HAS_ADAPTATION_FIELD = 0x20;
export const HAS_PAYLOAD = 0x10;
export const CONTINUITY_COUNTER = 0x0f;

// The second byte.
const TRANSPORT_ERROR_INDICATOR = 0x80;
export const PAYLOAD_UNIT_START_INDICATOR = 0x40;
const PID_HIGH_BITS = 0x1f;

/** The first flag of the adaptation field. */
const DISCONTINUITY_INDICATOR = 0x80;
export const PCR_FLAG = 0x10;
/** A PCR counts 27 MHz, which is this many times the 90 kHz of a timestamp. */
export const PCR_TICKS_PER_TICK = 300;
/** A PCR ends this many bytes into its packet. */
export const PCR_END = 12;

/** The header of a transport packet (ISO/IEC 13818-1 2.4.3.2). A parser reads every packet into the same object. */
export class TransportHeader {
  pid = 0;
  hasError = false;
  /** Whether a PES packet or a section starts in the payload. */
  isPayloadStart = false;
  isScrambled = false;
  hasPayload = false;
  isDiscontinuous = false;
  continuityCounter = 0;
  /** The address of the packet. */
  start = 0;
  /** The address of the payload, which equals `end` where there is none. */
  payloadStart = 0;
  end = 0;

  read(bytes: Uint8Array, at: number): void {
    const control = bytes[at + 3];
    const hasAdaptationField = (control & HAS_ADAPTATION_FIELD) !== 0;
    const adaptationFieldLength = hasAdaptationField ? bytes[at + 4] : 0;
    const headerSize = TS_HEADER_SIZE + (hasAdaptationField ? 1 + adaptationFieldLength : 0);
    this.pid = pidAt(bytes, at);
    this.hasError = hasErrorAt(bytes, at);
    this.isPayloadStart = (bytes[at + 1] & PAYLOAD_UNIT_START_INDICATOR) !== 0;
    this.isScrambled = (control & SCRAMBLING_CONTROL) !== 0;
    this.hasPayload = hasPayloadAt(bytes, at);
    this.isDiscontinuous = adaptationFieldLength > 0 && (bytes[at + 5] & DISCONTINUITY_INDICATOR) !== 0;
    this.continuityCounter = control & CONTINUITY_COUNTER;
    this.start = at;
    this.end = at + TS_PACKET_SIZE;
    this.payloadStart = this.hasPayload ? Math.min(at + headerSize, this.end) : this.end;
  }

  /** The continuity counter of the next packet of this PID that has a payload. */
  get nextCounter(): number {
    return (this.continuityCounter + 1) & CONTINUITY_COUNTER;
  }
}

export function pidAt(bytes: Uint8Array, at: number): number {
  return ((bytes[at + 1] & PID_HIGH_BITS) << 8) | bytes[at + 2];
}

export function hasPayloadAt(bytes: Uint8Array, at: number): boolean {
  return (bytes[at + 3] & HAS_PAYLOAD) !== 0;
}

/** The PCR of the packet that `bytes` begin with, in ticks of 90 kHz with their fraction. Undefined where it has none. */
export function pcrOf(bytes: Uint8Array): number | undefined {
  const hasRoom = (bytes[3] & HAS_ADAPTATION_FIELD) !== 0 && TS_HEADER_SIZE + 1 + bytes[4] >= PCR_END;
  if (!hasRoom || !(bytes[5] & PCR_FLAG) || hasErrorAt(bytes, 0)) return undefined;
  const base = 2 * readUnsigned(bytes, 6, 10) + (bytes[10] >> 7);
  const extension = ((bytes[10] & 1) << 8) | bytes[11];
  return base + extension / PCR_TICKS_PER_TICK;
}

function hasErrorAt(bytes: Uint8Array, at: number): boolean {
  return (bytes[at + 1] & TRANSPORT_ERROR_INDICATOR) !== 0;
}

/** Whether a header is free of errors, and of the reserved adaptation_field_control that no packet has. */
export function isPlausibleHeaderAt(bytes: Uint8Array, at: number): boolean {
  const adaptationFieldControl = bytes[at + 3] & (HAS_ADAPTATION_FIELD | HAS_PAYLOAD);
  return adaptationFieldControl !== 0 && !hasErrorAt(bytes, at);
}
