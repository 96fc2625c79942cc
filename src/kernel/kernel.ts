import type { Heap } from './heap.js';

/** Which kernel ran: the WebAssembly one or its TypeScript twin. */
export type KernelName = 'wasm' | 'js';

/** Which kernel to use. `auto` takes WebAssembly where it works. */
export type KernelChoice = 'auto' | KernelName;

/** Fills `rows` from `count` start codes listed at `codes`, and returns the number of rows. */
export type HeaderScanner = (codes: number, count: number, rows: number) => number;

/** The per-byte work. Every address is in the kernel's heap, and rows.ts lays out the tables. */
export interface Routines {
  /** Lists every 00 00 01 that begins in [from, to) and returns the count. Reads two bytes past `to`. */
  readonly scanStartCodes: (from: number, to: number, table: number) => number;
  readonly extractMpeg2: HeaderScanner;
  readonly extractMpeg4: HeaderScanner;
  readonly extractAvc: HeaderScanner;
  /**
   * Copies the payloads of the transport packets from `at` on to their streams' outlets. Returns the address of the
   * first packet that starts at or after `end`, or that the host must look at.
   */
  readonly stripPackets: (at: number, end: number, stride: number, routes: number) => number;
  /** Carries out `count` packing steps and returns the address after the last byte packed. */
  readonly packKlv: (steps: number, count: number, output: number) => number;
}

/** One job's instance of the routines, with the memory they work in. */
export interface Kernel extends Routines {
  readonly name: KernelName;
  readonly heap: Heap;
}
