import { latin1, viewOf } from '../../core/bytes.js';
import { readFully, type Source } from '../../io/source.js';
import type { ContinuationTest } from '../../media/demuxer.js';
import { CHUNK_HEADER_SIZE } from './wav-syntax.js';

/** Enough of a file to hold its stated size. That of a ds64 chunk lies furthest in. */
const HEADER_SIZE = 28;

/** A sound file goes on in the next input if it is shorter than its header says. */
export function followSoundFile(soFar: Source): ContinuationTest {
  let statedSize: number | undefined;
  return async () => {
    if (!soFar.seekable || soFar.size! < HEADER_SIZE) return true;
    statedSize ??= await statedSizeOf(soFar);
    return soFar.size! < statedSize;
  };
}

/** The size in the outermost chunk's header leaves that header out, except in Wave64. */
async function statedSizeOf(source: Source): Promise<number> {
  const header = new Uint8Array(HEADER_SIZE);
  await readFully(source, header, 0);
  const view = viewOf(header);
  switch (latin1(header, 0, 4)) {
    case 'RIFF':
      return CHUNK_HEADER_SIZE + view.getUint32(4, true);
    case 'FORM':
      return CHUNK_HEADER_SIZE + view.getUint32(4);
    // Wave64, whose size follows a GUID and counts the whole file.
    case 'riff':
      return Number(view.getBigUint64(16, true));
    // RF64 and BW64, whose size is the first field of the ds64 chunk.
    default:
      return CHUNK_HEADER_SIZE + Number(view.getBigUint64(20, true));
  }
}
