// Byte 0 of the channel status (AES3).
const PROFESSIONAL = 0x01;
export const NON_AUDIO = 0x02;
const AT_48_KHZ = 0x80;
const CHANNEL_STATUS_SIZE = 24;
/** x^8 + x^4 + x^3 + x^2 + 1, for bits that are sent from the least significant on. */
const CRC_POLYNOMIAL = 0xb8;

/** The status of a channel that carries the data bursts of ST 337. */
export function burstChannelStatus(sampleRate: number): Uint8Array {
  const status = new Uint8Array(CHANNEL_STATUS_SIZE);
  status[0] = PROFESSIONAL | NON_AUDIO | (sampleRate === 48000 ? AT_48_KHZ : 0);
  status[CHANNEL_STATUS_SIZE - 1] = statusCrc(status.subarray(0, -1));
  return status;
}

function statusCrc(bytes: Uint8Array): number {
  let crc = 0xff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ CRC_POLYNOMIAL : crc >> 1;
  }
  return crc;
}
