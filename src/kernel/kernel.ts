import type { Heap } from './heap.js';

/** Which kernel ran: the WebAssembly one or its JavaScript fallback. */
export type KernelName = 'wasm' | 'js';

/** Which kernel to use. `auto` takes WebAssembly where it works. */
export type KernelChoice = 'auto' | KernelName;

/** Writes header records at `records` for the `count` start codes listed at `codes`, and returns how many it wrote. */
export type HeaderScanner = (codes: number, count: number, records: number) => number;

/** The work that is done for each byte. Every address is in the kernel's heap, and tables.ts lays out the tables. */
export interface Routines {
  /**
   * Lists at `codes` the address of every 00 00 01 that begins in [from, to), and returns how many there are. The scan
   * reads two bytes past `to`, so a start code that straddles two calls is found by the first.
   */
  readonly scanStartCodes: (from: number, to: number, codes: number) => number;
  readonly extractMpeg2: HeaderScanner;
  readonly extractMpeg4: HeaderScanner;
  readonly extractAvc: HeaderScanner;
  readonly extractHevc: HeaderScanner;
  /**
   * Appends the payloads of the transport packets from `at` on to their PES assemblers. Returns the address of the
   * first packet that starts at or after `end`, or that the caller must look at: one that starts a PES packet, or is
   * in any way unusual.
   */
  readonly stripPackets: (at: number, end: number, stride: number, routes: number) => number;
  /** Carries out `count` packing steps, and returns the address after the last byte packed. */
  readonly packKlv: (steps: number, count: number, output: number) => number;
  /**
   * Converts `count` samples from the run described at `source` to that at `target`, rounding to the nearest. Returns
   * how many were beyond full scale. `SampleConverter` is the way to call it.
   */
  readonly convertSamples: (source: number, target: number, count: number) => number;
  /** The index of the first of `count` integer samples that is the sync word Pa of ST 337, or else `count`. */
  readonly findBurstSync: (address: number, stride: number, sampleSize: number, count: number) => number;
  /**
   * Makes interleaved PCM of `count` samples of D-10's eight AES3 subframes. The low byte of `params` is the size of a
   * sample, 2 or 3, and the rest is how many channels to take.
   */
  readonly unpackSubframes: (subframes: number, count: number, output: number, params: number) => void;
  /**
   * Writes `slotCount` transport packets, which is the sum of the quotas in the records at `senders`. At no time is a
   * sender a whole packet ahead of an even spread, or behind it.
   */
  readonly packTransport: (senders: number, senderCount: number, slotCount: number, output: number) => void;
  /** Packs `count` frames of the AES3 pair described at `pair`, as ST 302 has them. */
  readonly packAes3: (pair: number, count: number) => void;
}

/** One job's instance of the routines, with the memory that they work in. */
export interface Kernel extends Routines {
  readonly name: KernelName;
  readonly heap: Heap;
}
