// What the mappings of AVC (ST 381-3) and HEVC (ST 381-5) have in common.

/** Values of the Coded Content Kind of either sub descriptor (ST 381-3 8.2). */
export const ContentKind = { progressiveFrames: 1, interlacedFields: 2, interlacedFrames: 3, framesAndFields: 4 };

/** Byte 16 of the coding label, for a stream that keeps to no limits but those of its profile. */
export const UNCONSTRAINED_CODING = '01';

/** Of the formats that a stream has shown, the first with the highest profile. */
export function highestProfileOf<Format extends { readonly profile: number }>(formats: readonly Format[]): Format {
  return formats.reduce((best, format) => (format.profile > best.profile ? format : best));
}
