/** Work that a stage must wait for before it can go on, such as a read. */
export interface Pending {
  /** Does one block of that work. */
  fill(): Promise<void>;
}

/** Why a muxer stopped: it has queued enough for one write, it has queued everything, or it must wait. */
export type MuxerStatus = 'batch-full' | 'done' | Pending;

/** The last stage of a pipeline. It pulls packets, and queues their bytes in its outputs' gather writers. */
export interface Muxer {
  /** How many edit units it has queued, for progress. */
  readonly editUnits: number;
  /**
   * Queues what it can, synchronously, and says why it stopped. The caller flushes the outputs before anything else
   * runs, so a muxer may release a packet as soon as it has queued it.
   */
  advance(): MuxerStatus;
}
