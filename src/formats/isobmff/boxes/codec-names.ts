import { quotedType } from './box.js';

/**
 * The codec of each type of sample entry. The first pattern that matches counts. A codec that is read has its name in
 * the table of codecs, and any other has the name that a message gives it.
 */
const CODECS: [types: RegExp, codec: string][] = [
  [/^(avc[1-4]|dva[1v]|ai[15][pq2356]|aivx|AVin|xalg)$/, 'avc'],
  [/^(hvc1|hev1|dvh[1e])$/, 'hevc'],
  [/^(xd[5v][\da-f]|xdh[d2]|hdv[\da]|mx[345][np]|m2v1|mp2v|AVmp)$/, 'mpeg2'],
  [/^(m1v[1 ]|mp1v|mpeg)$/, 'mpeg1'],
  [/^(mp4v|DIVX|divx|DX50|XVID|xvid|FMP4|3IV2)$/, 'mpeg4'],
  [/^mp4a$/, 'aac'],
  [/^\.mp1$/, 'mp1'],
  [/^(\.mp2|ms\0P)$/, 'mp2'],
  [/^(\.mp3|ms\0U)$/, 'mp3'],
  [/^(ac-3|sac3|ms \0)$/, 'ac3'],
  [/^ec-3$/, 'eac3'],
  [/^(enc[va]|drm[si]|aavd)$/, 'encrypted'],
  [/^(apc[hnso]|ap4[hx])$/, 'ProRes'],
  [/^apr[nh]$/, 'ProRes RAW'],
  [/^AVd[nh]$/, 'DNxHD or DNxHR'],
  [/^(dv[cp][ p]|dv5[np]|dvh[2356pq]|AVdv|AVd1)$/, 'DV'],
  [/^(jpeg|mjp[ab]|AVDJ|dmb1)$/, 'JPEG'],
  [/^mjp2$/, 'JPEG 2000'],
  [/^png $/, 'PNG'],
  [/^av01$/, 'AV1'],
  [/^vp08$/, 'VP8'],
  [/^vp09$/, 'VP9'],
  [/^vv[ci]1$/, 'VVC'],
  [/^[hs]263$/, 'H.263'],
  [/^CFHD$/, 'CineForm'],
  [/^rle $/, 'QuickTime Animation'],
  [/^SVQ[13]$/, 'Sorenson Video'],
  [/^cvid$/, 'Cinepak'],
  [/^(2vuy|yuv2|v210|v308|v408|v410|r210|raw )$/, 'uncompressed'],
  [/^alac$/, 'Apple Lossless'],
  [/^apac$/, 'Apple Positional Audio'],
  [/^Opus$/, 'Opus'],
  [/^fLaC$/, 'FLAC'],
  [/^dts[chelx]$/, 'DTS'],
  [/^ac-4$/, 'AC-4'],
  [/^mlpa$/, 'Dolby TrueHD'],
  [/^mh[am]1$/, 'MPEG-H'],
  [/^(samr|sawb)$/, 'AMR'],
  [/^ima4$/, 'ADPCM'],
  [/^QDM[C2]$/, 'QDesign Music'],
  [/^tmcd$/, 'timecode'],
  [/^c608$/, 'CEA-608 captions'],
  [/^c708$/, 'CEA-708 captions'],
  [/^(tx3g|text|wvtt|stpp)$/, 'text'],
  [/^(mebx|gpmd|rtmd|mett|metx|camm)$/, 'timed metadata'],
];

/** A type that is not known stands for itself, in quotes. */
export function codecOfEntryType(type: string): string {
  const [, codec] = CODECS.find(([types]) => types.test(type)) ?? [];
  return codec ?? quotedType(type);
}

/** IMX pictures have lines of the vertical interval at their top, and their samples begin with a D-10 key. */
export function isImx(type: string): boolean {
  return /^(mx[345][np]|AVmp)$/.test(type);
}

/** The bytes of a picture at the bit rate and line standard that an IMX entry names, as in `mx5p` and `mx3n`. */
export function imxPictureSizeOf(type: string): number | undefined {
  const [, tensOfMegabits, standard] = /^mx([345])([np])$/.exec(type) ?? [];
  if (!standard) return undefined;
  const frameDuration = standard === 'p' ? 1 / 25 : 1001 / 30000;
  return Math.round((Number(tensOfMegabits) * 1e7 * frameDuration) / 8);
}
