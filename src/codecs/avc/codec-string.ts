import { hexByte } from '../../core/bytes.js';
import type { AvcFormat } from './parameter-sets.js';

/** The name of an AVC stream by RFC 6381 3.3: its profile, constraint flags and level. */
export function avcCodecString({ profile, constraints, level }: AvcFormat): string {
  return `avc1.${hexByte(profile)}${hexByte(constraints)}${hexByte(level)}`;
}
