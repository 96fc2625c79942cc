import type { EditUnit } from './element.js';

/** Lays out an essence container and indexes it. */
export interface EssenceBody {
  add(unit: EditUnit): void;
  /** The index segment that the header partition is to carry, for the essence so far. */
  headerIndex?(): Uint8Array;
  /** Ends the essence, and returns the index segments that the footer is to carry. */
  finish(): Uint8Array;
  /** Puts right what could not be known when it was written. */
  patch?(): Promise<void>;
}
