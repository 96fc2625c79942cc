import type { PacketQueue } from '../../codecs/parser.js';
import type { Element } from '../../formats/mxf/mux/element.js';
import type { TrackConfig } from '../../formats/mxf/mux/layout.js';

/** Whatever brings bytes to one or more streams. */
export interface Supply {
  /** How many seconds a stream waits for its bytes while another of this supply has plenty, and how many once it has failed to come. */
  readonly patience: { readonly usual: number; readonly dormant: number };
}

/** What the timeline needs to know of any stream's progress. */
export interface Consumer {
  readonly supply: Supply;
  readonly stream: PacketQueue;
  /** How long the units last that have come and are not yet taken. */
  readonly secondsWaiting: number;
  /** The timeline went on without it, or it is of a kind that comes only now and then. */
  isDormant: boolean;
}

/** The edit unit that is being filled. */
export interface Turn {
  /** On the timeline of the inputs, before any of it is cut away. */
  position: number;
  isLast: boolean;
  /** The timeline is to end before its inputs do. */
  isCutShort: boolean;
  /** Where in its input the next picture lies. */
  nextSourceOffset: number;
}

/** Cuts a sound or data stream to the edit units of the picture. */
export interface Feed extends Consumer {
  readonly plans: TrackConfig[];
  /** Whether all that belongs in the edit unit has come. */
  isReady(turn: Turn): boolean;
  /** Adds an element for each of its plans. */
  take(turn: Turn, into: Element[]): void;
  /** Passes over an edit unit that is not stored, and returns the stream offset that it got to. */
  skip(turn: Turn): number;
  /** The file will begin with edit unit `firstStored`, and show from `firstShown`. */
  begin(firstStored: number, firstShown: number): void;
  /** Whether nothing of it lies at or after `position`. */
  isSpent(position: number): boolean;
  /** Counts and forgets what has come since the timeline ended. */
  discard(): void;
  /** Reports what was added or left out. */
  report(isCutShort: boolean): void;
}

/** Reworks one track's elements, as into PES packets. */
export interface Carrier {
  isReady?(element: Element): boolean;
  /** `shownAt` and `decodedAt` are in edit units. */
  carry(element: Element, timing: { shownAt: number; decodedAt: number; isLast: boolean }): Element;
  /** Nothing before this stream offset is stored. */
  skip?(offset: number): void;
}
