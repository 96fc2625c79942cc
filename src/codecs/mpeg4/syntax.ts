/** Start codes, ISO/IEC 14496-2 Table 6-3. Those below the first layer's are of video objects. */
export const Mpeg4StartCode = {
  firstLayer: 0x20,
  lastLayer: 0x2f,
  sequence: 0xb0,
  userData: 0xb2,
  group: 0xb3,
  visualObject: 0xb5,
  vop: 0xb6,
  studioExtension: 0xb8,
};

export function isLayerStartCode(code: number): boolean {
  return code >= Mpeg4StartCode.firstLayer && code <= Mpeg4StartCode.lastLayer;
}
