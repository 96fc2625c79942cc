import { AVC_FRAMING, encodeAvcConfiguration } from '../../../codecs/avc/configuration-record.js';
import type { AvcFormat } from '../../../codecs/avc/parameter-sets.js';
import { VIDEO_CODECS } from '../../../codecs/codecs.js';
import { encodeHevcConfiguration, HEVC_FRAMING } from '../../../codecs/hevc/configuration-record.js';
import type { HevcFormat } from '../../../codecs/hevc/sps.js';
import { nalUnitsOf } from '../../../codecs/nal/annex-b.js';
import { isRandomAccessPoint } from '../../../codecs/picture-order.js';
import { START_CODE_PREFIX_SIZE } from '../../../codecs/start-code.js';
import { concat, sameBytes } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { Heap } from '../../../kernel/heap.js';
import { WORD_SIZE } from '../../../kernel/tables.js';
import type { CodedPicture, VideoFormat } from '../../../media/video-format.js';
import type { SampleRange } from '../../pcm-cursor.js';
import { encodeBox, type EncodedBox } from '../boxes/box.js';
import type { MovieContext } from './output-track.js';
import type { Payload } from './payload.js';
import type { PictureCoding } from './picture-coding.js';

/** How much of a picture one kernel call scans. The table has room for an address at every third byte. */
const SCAN_SIZE = 3 * 2 ** 16;
const CODE_TABLE_SIZE = (WORD_SIZE * SCAN_SIZE) / START_CODE_PREFIX_SIZE;

/** `inBandType` tells a player that the samples may bring parameter sets which the entry lacks. */
const NAL_CODECS = {
  avc: { type: 'avc1', inBandType: 'avc3', compressorName: 'H.264', framing: AVC_FRAMING },
  hevc: { type: 'hvc1', inBandType: 'hev1', compressorName: 'HEVC', framing: HEVC_FRAMING },
};

/**
 * AVC and HEVC by ISO/IEC 14496-15: a length takes the place of each start code. Parameter sets stay in the samples that
 * have them, so a decoder follows any change, and the sample entry has them too.
 */
export class NalUnitCoding implements PictureCoding {
  private readonly codec: (typeof NAL_CODECS)['avc'];
  private readonly format: VideoFormat;
  private readonly codeTable: number;
  /** The parameter sets that the sample entry has. */
  private parameterSets: Uint8Array[];
  /** The active parameter sets, as the parser gives them: the same object until one of them changes. */
  private activeSets: Uint8Array;
  /** The stream has given the ID of a parameter set to another, so no one entry describes all its pictures. */
  private hasRedefinedSets = false;

  constructor(
    { format, parameterSets }: CodedPicture,
    private readonly reporter: Reporter,
    private readonly context: MovieContext,
  ) {
    this.codec = format.codec === 'avc' ? NAL_CODECS.avc : NAL_CODECS.hevc;
    this.format = format;
    this.activeSets = parameterSets;
    this.parameterSets = nalUnitsOf(parameterSets);
    this.codeTable = context.job.kernel.heap.scratch(CODE_TABLE_SIZE);
  }

  get type(): string {
    return this.isInBand ? this.codec.inBandType : this.codec.type;
  }

  get compressorName(): string {
    return this.codec.compressorName;
  }

  get codecString(): string {
    return VIDEO_CODECS[this.format.codec].codecString(this.format).replace(/^\w+/, this.type);
  }

  configuration(): EncodedBox {
    const { format, parameterSets } = this;
    if (format.codec === 'avc') return encodeBox('avcC', encodeAvcConfiguration(format as AvcFormat, parameterSets));
    return encodeBox('hvcC', encodeHevcConfiguration(format as HevcFormat, parameterSets, !this.isInBand));
  }

  addSample(picture: CodedPicture, payload: Payload): void {
    if (picture.parameterSets !== this.activeSets) this.noteParameterSets(picture);
    const { bytes } = this.context.job.kernel.heap;
    const { typeOf, delimiterType } = this.codec.framing;
    // After a change, a player that seeks must find the active parameter sets in the picture that it starts from.
    let lacksSets = this.hasRedefinedSets && isRandomAccessPoint(picture) && !picture.hasParameterSets;
    for (const { address, size } of this.findNalUnits(picture)) {
      if (lacksSets && typeOf(bytes[address]) !== delimiterType) {
        for (const nalUnit of nalUnitsOf(picture.parameterSets)) {
          payload.addBytes(concat([lengthPrefixOf(nalUnit.length), nalUnit]));
        }
        lacksSets = false;
      }
      payload.addBytes(lengthPrefixOf(size));
      payload.addRange(address, size);
    }
  }

  /** Editors do not open a QuickTime file of the in-band types, and the entry of fragments is written before any change. */
  private get isInBand(): boolean {
    return this.hasRedefinedSets && !this.context.isQuickTime && !this.context.isFragmented;
  }

  private noteParameterSets({ parameterSets, sourceOffset }: CodedPicture): void {
    this.activeSets = parameterSets;
    if (this.hasRedefinedSets) return;
    const active = nalUnitsOf(parameterSets);
    const onlyAdds = this.parameterSets.every((earlier) => active.some((nalUnit) => sameBytes(nalUnit, earlier)));
    if (onlyAdds) {
      this.parameterSets = active;
      return;
    }
    this.hasRedefinedSets = true;
    const outcome = this.isInBand
      ? `so the track is of type '${this.type}', whose pictures carry their own`
      : 'so the pictures carry their own, which a player that reads only the sample entry misses';
    const text = `its parameter sets change, ${outcome}`;
    if (this.isInBand) this.reporter.inform('parameter-sets-changed', text, sourceOffset);
    else this.reporter.warn('parameter-sets-changed', text, sourceOffset);
  }

  /** The NAL units of a picture, without their start codes or the zeros that follow them. */
  private findNalUnits({ address, size }: CodedPicture): SampleRange[] {
    const { kernel } = this.context.job;
    const end = address + size;
    const scanEnd = end - START_CODE_PREFIX_SIZE;
    const codes: number[] = [];
    for (let from = address; from < scanEnd; from += SCAN_SIZE) {
      const count = kernel.scanStartCodes(from, Math.min(from + SCAN_SIZE, scanEnd), this.codeTable);
      const first = this.codeTable / WORD_SIZE;
      for (let word = first; word < first + count; word++) codes.push(kernel.heap.words[word]);
    }
    const nalUnits: SampleRange[] = [];
    for (const [index, code] of codes.entries()) {
      const start = code + START_CODE_PREFIX_SIZE;
      const last = endOfNonZeros(kernel.heap, start, codes.at(index + 1) ?? end);
      if (last > start) nalUnits.push({ address: start, size: last - start });
    }
    return nalUnits;
  }
}

/** The four bytes that take the place of a NAL unit's start code. */
function lengthPrefixOf(size: number): Uint8Array {
  return Uint8Array.of(size >> 24, size >> 16, size >> 8, size);
}

/** Pictures of a constant size may end in a great many zeros, so whole words are stepped over where they can be. */
function endOfNonZeros({ bytes, words }: Heap, start: number, end: number): number {
  let at = end;
  while (at > start && bytes[at - 1] === 0) {
    at--;
    if (at % WORD_SIZE !== 0) continue;
    while (at - WORD_SIZE >= start && words[(at >> 2) - 1] === 0) at -= WORD_SIZE;
  }
  return at;
}
