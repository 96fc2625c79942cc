import { impliedParameterSets } from '../../../codecs/avc/implied-parameter-sets.js';
import { joinNalUnits } from '../../../codecs/nal/annex-b.js';
import { byteOf, itemOf } from '../metadata/labels.js';
import type { StreamStatistics } from './stream-statistics.js';

// Which picture coding label a copied track keeps.

/** Bytes 9 to 13 of the labels of MPEG-1, MPEG-2, MPEG-4 Visual, AVC and HEVC. */
export const MPEG_COMPRESSION = '0401020201';
/** Bytes 9 to 15 of the labels of D-10. Byte 16 gives the bit rate and the line standard (ST 386). */
const D10_CODING = '04010202010201';
/** Byte 9 of a label that an organisation registered for its own use. */
const PRIVATE_CLASS = '0e';
/** Bytes 9 to 14 of the labels of AVC's intra profiles. */
const AVC_INTRA_PROFILES = '040102020132';
/** AVC-Intra classes 50, 100 and 200 (RP 2027). */
const AVC_INTRA_CODING = /^040102020132(21|31|32)/;
/** QuickTime's codes for AVC-Intra begin by byte 15 of the label, its class, and end by byte 16, its picture format. */
const AVC_INTRA_PREFIXES: Record<number, string | undefined> = { 0x21: 'ai5', 0x31: 'ai1' };
const AVC_INTRA_ENDINGS: Record<number, string | undefined> = { 1: '6', 2: '5', 3: '3', 4: '2', 8: 'p', 9: 'q' };
/** The hex digits of an item that give the profile: byte 14 for MPEG-1 and MPEG-2, and half of byte 15 for the rest. */
const MPEG2_PROFILE_DIGITS = 12;
const PROFILE_DIGITS = 13;
/** Byte 15 of the MPEG-2 labels for I pictures alone. Main Profile at Main Level has its own number. */
const INTRA_ONLY_BYTES = [0x02, 0x10];

export function isD10Coding(coding: string | undefined): boolean {
  return itemOf(coding).startsWith(D10_CODING);
}

/** Any of AVC's intra profiles, which AVC-Intra and XAVC use. */
export function isIntraAvcCoding(coding: string | undefined): boolean {
  return itemOf(coding).startsWith(AVC_INTRA_PROFILES);
}

export function isAvcIntraCoding(coding: string | undefined): boolean {
  return AVC_INTRA_CODING.test(itemOf(coding));
}

/** The parameter sets that a label of AVC-Intra 50 or 100 stands for, in byte stream form. Undefined for any other. */
export function parameterSetsOfCoding(coding: string | undefined): Uint8Array | undefined {
  if (coding === undefined || !isAvcIntraCoding(coding)) return undefined;
  const prefix = AVC_INTRA_PREFIXES[byteOf(coding, 15)];
  const ending = AVC_INTRA_ENDINGS[byteOf(coding, 16)];
  return prefix && ending ? joinNalUnits(impliedParameterSets(prefix + ending)) : undefined;
}

/**
 * Whether the bitstream bears out the source's label. That may well say more than `made`, the label of the bitstream's
 * profile, as the labels of D-10, HDV and AVC-Intra do.
 */
export function isCodingTrue(stated: string | undefined, made: string, statistics: StreamStatistics): boolean {
  if (stated === undefined) return false;
  const statedItem = itemOf(stated);
  const madeItem = itemOf(made);
  // A private label cannot be judged, and one that names a family is true of all its members.
  if (!statedItem.startsWith(MPEG_COMPRESSION)) return statedItem.startsWith(PRIVATE_CLASS);
  if (isWithin(madeItem, statedItem) || isWithin(statedItem, madeItem)) return true;

  const [{ codec }] = statistics.formats;
  const isMpeg2 = codec === 'mpeg1' || codec === 'mpeg2';
  const digits = isMpeg2 ? MPEG2_PROFILE_DIGITS : PROFILE_DIGITS;
  if (statedItem.slice(0, digits) !== madeItem.slice(0, digits)) return false;
  // Long GOP is true of any stream, so even one I picture of an XDCAM file keeps its label.
  const claimsIntraOnly = isMpeg2 && (isD10Coding(stated) || INTRA_ONLY_BYTES.includes(byteOf(stated, 15)));
  return !claimsIntraOnly || statistics.isIntraOnly;
}

/** Whether an item is a node of the register, or lies under it. */
function isWithin(item: string, node: string): boolean {
  return item.startsWith(node.replace(/(00)+$/, ''));
}
