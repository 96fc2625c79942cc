import { CcType, putTriplets, TRIPLET_SIZE, tripletOf } from '../../../codecs/captions/cc-data.js';
import { decodeCdp } from '../../../codecs/captions/cdp.js';
import { PassthroughParser } from '../../../codecs/passthrough-parser.js';
import type { BlockSlice } from '../../../kernel/shared-block.js';
import type { Job } from '../../../media/job.js';
import { decodeBoxHeader } from '../boxes/box.js';
import type { CarriedCaptions } from './carried-tracks.js';
import { ParserSink } from './parser-sink.js';
import type { Sample } from './samples.js';

/** Far more than a sample that lasts minutes could need. */
const MAX_SAMPLE_SIZE = 2 ** 16;

/** Makes the samples of a QuickTime caption track into the triplets of cc_data. */
export class CaptionSink extends ParserSink<CarriedCaptions> {
  constructor(track: CarriedCaptions, { kernel, reporter }: Job) {
    super(track, { kind: 'passthrough', type: 'data', parser: new PassthroughParser(kernel, reporter) });
  }

  push(sample: Sample, { bytes }: BlockSlice): void {
    const decoded = bytes.length <= MAX_SAMPLE_SIZE ? decodeSample(bytes) : undefined;
    if (!decoded) this.parser.reporter.warn('captions-damaged', 'left out a damaged sample', sample.offset);
    // A sample with nothing in it still shows how far the track has got.
    const count = Math.max(1, decoded?.length ?? 0);
    const ccData = new Uint8Array(TRIPLET_SIZE * count);
    putTriplets(decoded ?? [], count, ccData, 0);
    this.beginSample(sample);
    this.parser.push(ccData);
  }
}

/** A sample is a run of atoms: `cdat` and `cdt2` have the pairs of the two fields, and `ccdp` has a CDP. */
function decodeSample(bytes: Uint8Array): number[] | undefined {
  const triplets: number[] = [];
  for (let at = 0; at < bytes.length;) {
    const header = decodeBoxHeader(bytes, at);
    if (!header || at + header.size > bytes.length) return triplets.length > 0 ? triplets : undefined;
    const body = bytes.subarray(at + header.headerSize, at + header.size);
    at += header.size;
    if (header.type === 'ccdp') triplets.push(...(decodeCdp(body, 0)?.triplets ?? []));
    if (header.type !== 'cdat' && header.type !== 'cdt2') continue;
    const type = header.type === 'cdat' ? CcType.field1 : CcType.field2;
    for (let index = 0; index + 1 < body.length; index += 2) {
      triplets.push(tripletOf(type, (body[index] << 8) | body[index + 1]));
    }
  }
  return triplets;
}
