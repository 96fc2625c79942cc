import type { Reporter } from '../../core/diagnostics.js';
import type { Rational } from '../../core/rational.js';
import type { Picture, TrackType } from '../../core/units.js';
import type { Source } from '../../io/source.js';
import type { Framer, UnitStream } from '../../kernel/framer.js';
import type { Heap } from '../../kernel/heap.js';
import type { Mapping } from '../../mapping/mapping.js';
import type { CodedSound } from '../../mpeg/audio/format.js';
import type { PacketFramer } from '../../mpeg/systems/packet-framer.js';
import type { CodedPicture } from '../../mpeg/video/format.js';
import type { PcmFormat } from '../../pcm/format.js';
import type { Supply } from '../../writer/feeds/feed.js';
import type { Span } from '../../writer/start.js';

/** Brings an input's bytes to its framers, a block at a time. */
export interface InputSupply extends Supply {
  readonly ended: boolean;
  readonly bytesRead: number;
  /** Reading it to its end takes a bounded time. */
  readonly isFinite: boolean;
  pull(): Promise<void>;
}

interface TrackFacts {
  supply: InputSupply;
  codec: string;
  name?: string;
  language?: string;
  /** Its whole PES packets, where they are to be kept. */
  packets?: PacketFramer;
  /** The position that it runs to, once it has ended. */
  endPosition?: () => number;
}

/** One stream of an input. A `copied` one is not parsed, and each of its units is an element. */
export type InputTrack = TrackFacts &
  (
    | { kind: 'video'; stream: UnitStream<CodedPicture> }
    | { kind: 'pcm'; stream: UnitStream & { format: PcmFormat | undefined } }
    | { kind: 'sound'; stream: UnitStream<CodedSound> }
    | { kind: 'data'; stream: PacketFramer }
    | { kind: 'copied'; stream: UnitStream<Picture>; mapping: Mapping }
  );

export function typeOf(track: InputTrack): TrackType {
  return track.kind === 'copied'
    ? track.mapping.type
    : track.kind === 'video' || track.kind === 'data'
      ? track.kind
      : 'audio';
}

/** An input whose streams have been found. */
export interface OpenInput {
  kind: 'elementary' | 'multiplex' | 'mxf' | 'packets';
  reporter: Reporter;
  tracks: InputTrack[];
  /** What an MXF file says of itself. */
  editRate?: Rational;
  name?: string;
  declared?: Span['declared'];
  /** The edit unit that reading starts at. */
  firstPosition?: number;
}

/** For a supply of one stream, which is simply read when more of it is needed. */
export const ENDLESS_PATIENCE = { usual: Infinity, dormant: Infinity };
/** A multiplex may send pictures ten seconds early (ISO/IEC 13818-1 2.4.2.6). A live one must not hold the file back so long. */
export const FILE_PATIENCE = { usual: 12, dormant: 2 };
export const LIVE_PATIENCE = { usual: 5, dormant: 0.8 };

const MIN_READ_SIZE = 2 ** 15;
const MAX_UNITS_IN_READ = 2 ** 10;

/** Reads a source straight into a framer's memory. */
export class BlockSupply implements InputSupply {
  bytesRead = 0;
  private readSize = 4 * MIN_READ_SIZE;

  constructor(
    private readonly source: Source,
    private readonly framer: Framer,
    private readonly heap: Heap,
    private readonly blockSize: number,
    readonly patience: Supply['patience'] = ENDLESS_PATIENCE,
    private readonly streams: UnitStream[] = [framer],
  ) {}

  get ended(): boolean {
    return this.framer.ended;
  }

  get isFinite(): boolean {
    return this.source.size !== undefined;
  }

  async pull(): Promise<void> {
    const { framer, source } = this;
    const blockSize = this.readSize;
    const address = framer.reserve(blockSize);
    const count = await source.read(this.heap.view(address, blockSize), this.bytesRead);
    this.bytesRead += count;
    if (count === 0) return framer.end();
    const before = this.unitCount();
    framer.advance(count);
    // Reads start small, so that a small input needs little memory, and stay small where its units are tiny and many.
    const isCrowded = this.unitCount() - before > MAX_UNITS_IN_READ;
    this.readSize = isCrowded ? Math.max(MIN_READ_SIZE, blockSize / 2) : Math.min(this.blockSize, 2 * blockSize);
  }

  private unitCount(): number {
    return this.streams.reduce((sum, { units }) => sum + units.length, 0);
  }
}
