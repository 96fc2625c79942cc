import type { Partition } from '../demux/klv-reader.js';
import type { EssenceTrack } from '../demux/packages.js';
import type { IndexSegment } from '../klv/index-segment.js';
import type { StreamStatistics } from '../mappings/stream-statistics.js';
import type { MetadataSet } from '../metadata/model.js';

/** What the validator's walk over the whole file has shown. */
export interface FileSummary {
  /** Of the copy of the header metadata that readers go by. */
  preface: MetadataSet;
  tracks: EssenceTrack[];
  /** Of the first picture track that could be parsed. */
  statistics: StreamStatistics | undefined;
  hasSystemItem: boolean;
  hasIndex: boolean;
  hasRandomIndex: boolean;
}

export interface ElementValue {
  readonly size: number;
  /** Those that were read: all of a picture that is parsed, and perhaps none of another element. */
  readonly bytes: Uint8Array;
}

/** The further rules of a delivery profile. The validator calls them in the order of the file. */
export interface ProfileRules {
  takePartition(partition: Partition): void;
  /** Whether it needs the bytes of a track that the other rules would skip. */
  readsElementsOf(track: EssenceTrack): boolean;
  takeElement(offset: number, track: EssenceTrack, partition: Partition, value: ElementValue): void;
  takeIndexSegment(offset: number, segment: IndexSegment, partition: Partition): void;
  finish(summary: FileSummary): void;
}
