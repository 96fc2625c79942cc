import type { Source } from '../../../io/source.js';
import type { ContinuationTest, Head } from '../../../media/demuxer.js';
import type { Job } from '../../../media/job.js';
import { findHeaderPartition } from '../klv/partition.js';
import { BufferedReader } from './buffered-reader.js';
import { readRandomIndexPack } from './footer.js';

export function beginsMxfFile({ bytes }: Head): boolean {
  return findHeaderPartition(bytes) >= 0;
}

/** An MXF file may go on in the next input unless it ends with its random index pack (ST 377-1 12). */
export function followMxfFile(soFar: Source, { scheduler }: Job): ContinuationTest {
  return async () => {
    if (!soFar.seekable) return true;
    return (await readRandomIndexPack(new BufferedReader(soFar, scheduler), 0)) === undefined;
  };
}
