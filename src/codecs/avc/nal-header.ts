/** Values of nal_unit_type, ITU-T H.264 Table 7-1. */
export const AvcNalType = {
  slice: 1,
  slicePartitionA: 2,
  idrSlice: 5,
  sei: 6,
  sps: 7,
  pps: 8,
  accessUnitDelimiter: 9,
  spsExtension: 13,
  subsetSps: 15,
};

export function avcNalType(nalHeader: number): number {
  return nalHeader & 0x1f;
}

/** Whether nal_ref_idc is above 0. */
export function isReferenceNal(nalHeader: number): boolean {
  return (nalHeader & 0x60) !== 0;
}

export function hasForbiddenBit(nalHeader: number): boolean {
  return (nalHeader & 0x80) !== 0;
}
