// The NAL unit header of ITU-T H.265 7.3.1.2. These functions take its first byte in bits 0 to 7 of a number, and its
// second in bits 8 to 15, as the kernel's header summary has them.

export const HEVC_NAL_HEADER_SIZE = 2;

/** Values of nal_unit_type, Table 7-1. */
export const HevcNalType = {
  radlN: 6,
  radlR: 7,
  raslN: 8,
  raslR: 9,
  blaWithLeading: 16,
  blaWithRadl: 17,
  blaWithoutLeading: 18,
  idrWithRadl: 19,
  idrWithoutLeading: 20,
  cra: 21,
  vps: 32,
  sps: 33,
  pps: 34,
  accessUnitDelimiter: 35,
  endOfSequence: 36,
  endOfBitstream: 37,
  prefixSei: 39,
  suffixSei: 40,
};

/** A start code and the whole of an end of sequence NAL unit, which is only a header (7.3.2.6). */
export const HEVC_END_OF_SEQUENCE = /* @__PURE__ */ Uint8Array.of(0, 0, 1, HevcNalType.endOfSequence << 1, 1);

export function hevcNalType(header: number): number {
  return (header >> 1) & 0x3f;
}

/** nuh_layer_id. The base layer's is 0. */
export function layerIdOf(header: number): number {
  return ((header & 1) << 5) | ((header >> 11) & 0x1f);
}

/** TemporalId, which is -1 in a damaged header. */
export function temporalIdOf(header: number): number {
  return ((header >> 8) & 7) - 1;
}

/** Whether a NAL unit is a slice segment. The reserved types among those are not, since decoders ignore them. */
export function isSliceType(type: number): boolean {
  return type <= HevcNalType.raslR || isIrapType(type);
}

/** An intra random access point: a BLA, IDR or CRA picture. */
export function isIrapType(type: number): boolean {
  return type >= HevcNalType.blaWithLeading && type <= HevcNalType.cra;
}

export function isIdrType(type: number): boolean {
  return type === HevcNalType.idrWithRadl || type === HevcNalType.idrWithoutLeading;
}

/** A leading picture that can be decoded from its own random access point. */
export function isRadlType(type: number): boolean {
  return type === HevcNalType.radlN || type === HevcNalType.radlR;
}

export function isLeadingType(type: number): boolean {
  return type >= HevcNalType.radlN && type <= HevcNalType.raslR;
}

/** Whether no picture of the same temporal sub-layer predicts from a picture of this type. */
export function isSubLayerNonReferenceType(type: number): boolean {
  return type <= HevcNalType.raslR && type % 2 === 0;
}

/** Whether a reserved or unspecified type comes before the slices of its access unit (7.4.2.4.4). */
export function isOtherPrefixType(type: number): boolean {
  return (type >= 41 && type <= 44) || (type >= 48 && type <= 55);
}
