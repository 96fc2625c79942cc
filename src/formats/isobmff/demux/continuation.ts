import { readFully, type Source } from '../../../io/source.js';
import type { ContinuationTest, Head } from '../../../media/demuxer.js';
import type { Job } from '../../../media/job.js';
import { BOX_HEADER_SIZE, boxTypeOf } from '../boxes/box.js';
import { MovieSource } from './movie-source.js';

/** The boxes that a media segment begins with (ISO/IEC 23009-1 6.3.4), and the index that may follow the last. */
const SEGMENT_BOX_TYPES = /^(styp|sidx|ssix|emsg|prft|moof|mfra)$/;

export function beginsMovieFile({ bytes }: Head): boolean {
  return boxTypeOf(bytes) === 'ftyp';
}

/** A movie goes on in the next input if that is a media segment, or if its own boxes are not all there yet. */
export function followMovie(soFar: Source, job: Job): ContinuationTest {
  /** Where the first box starts whose header has not been read. */
  let offset = 0;
  let hasMovieBox = false;
  let lacksMediaData = true;

  const isCutShort = async (): Promise<boolean> => {
    const source = new MovieSource(soFar, job);
    for (let box = await source.boxAt(offset); typeof box !== 'string'; box = await source.boxAt(offset)) {
      hasMovieBox ||= box.type === 'moov';
      if (box.type === 'moof' || box.type === 'mdat') lacksMediaData = box.type === 'moof';
      offset = box.end;
    }
    const endsInHeader = offset < source.size && (await source.boxAt(offset)) === 'end';
    return offset > source.size || endsInHeader || !hasMovieBox || lacksMediaData;
  };

  return async (next) => {
    const header = new Uint8Array(BOX_HEADER_SIZE);
    await readFully(next, header, 0);
    return SEGMENT_BOX_TYPES.test(boxTypeOf(header)) || !soFar.seekable || isCutShort();
  };
}
