import { hexByte } from '../../../core/bytes.js';
import type { TrackType } from '../../../media/packet.js';

// A label is 32 hex digits. Bytes count from 1, as the standards do.

/** A SMPTE label from its last nine bytes: the register's version, then the item. */
export function label(versionAndItem: string): string {
  return `060e2b34040101${versionAndItem.padEnd(18, '0')}`;
}

/** Bytes 9 to 16, which say what a label means whatever its version. */
export function itemOf(ul: string | undefined): string {
  return ul?.slice(16) ?? '';
}

export function byteOf(ul: string, number: number): number {
  return parseInt(ul.slice(2 * number - 2, 2 * number), 16);
}

export function dotted(ul: string): string {
  return ul.replace(/(.{8})(?=.)/g, '$1.');
}

export const CONTAINER_ITEM = '0d01030102';

/** ST 379-2 Table 4. */
export function containerLabel(version: number, mapping: number, byte15: number, byte16: number): string {
  return label(hexByte(version) + CONTAINER_ITEM + [mapping, byte15, byte16].map(hexByte).join(''));
}

export const MULTIPLE_WRAPPINGS = /* @__PURE__ */ containerLabel(3, 0x7f, 1, 0);

export const DATA_DEFINITIONS: Record<TrackType | 'timecode', string> = {
  timecode: /* @__PURE__ */ label('010103020101'),
  video: /* @__PURE__ */ label('010103020201'),
  audio: /* @__PURE__ */ label('010103020202'),
  data: /* @__PURE__ */ label('010103020203'),
};

/** The AAF identifiers that Avid writes in place of the labels. */
const LEGACY_DEFINITIONS: Record<string, TrackType | 'timecode' | undefined> = {
  '807d006008143e6f6f3c8ce16cef11d2': 'video',
  '807d006008143e6f78e1ebe16cef11d2': 'audio',
  '807f006008143e6f7f275e8177e511d2': 'timecode',
};

export function kindOfTrack(definition = ''): TrackType | 'timecode' | undefined {
  if (itemOf(definition).startsWith('01030202'))
    return (['video', 'audio'] as const)[byteOf(definition, 13) - 1] ?? 'data';
  return /^010302010[123]/.test(itemOf(definition)) ? 'timecode' : LEGACY_DEFINITIONS[definition];
}

/** Byte 13 of an element key (ST 379-2 Table 3), in the order of the items. */
export const ITEM_TYPES: Record<TrackType, number> = { video: 0x15, audio: 0x16, data: 0x17 };

export const ELEMENT_KEY_PREFIX = '060e2b34010201010d010301';

/** OP1a (ST 378), or OP1b (ST 391) where the material package plays essence in other files too. */
export function patternLabel(trackCount: number, isStreamable: boolean, hasExternalEssence: boolean): string {
  const qualifiers = 1 | (hasExternalEssence ? 2 : 0) | (isStreamable ? 0 : 4) | (trackCount > 1 ? 8 : 0);
  return label(`010d01020101${hasExternalEssence ? '02' : '01'}${hexByte(qualifiers)}`);
}

export function patternName(ul: string): string {
  if (!itemOf(ul).startsWith('0d010201')) return 'unknown';
  const items = byteOf(ul, 13);
  const packages = byteOf(ul, 14);
  if (items === 0x10) return 'OP-Atom';
  return items >= 1 && items <= 3 && packages >= 1 && packages <= 3 ? `OP${items}${'abc'[packages - 1]}` : 'unknown';
}
