import { EMPTY_ST436_ELEMENT_SIZE, isSt436Codec } from '../../codecs/st436/syntax.js';
import type { MxfFileReader } from '../../formats/mxf/demux/file-reader.js';
import type { ResolvedTrack } from '../../formats/mxf/demux/open.js';
import type { EssenceTrack } from '../../formats/mxf/demux/packages.js';
import type { RawFile, RawInput } from '../../formats/raw/muxer.js';
import type { Hash } from '../../io/checksum.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Progress } from '../job.js';
import type { TimingCheck } from './timing-check.js';

/** One track on its way to a playable file. */
export interface TrackFile {
  readonly resolved: ResolvedTrack;
  readonly file: RawFile;
  readonly timing: TimingCheck;
  /** It takes the values of a whole track's elements, or the packets of a range. */
  hash?: Hash;
  /** How many packets have been written from before and after a range. */
  preCharge: number;
  rollOut: number;
}

/** A file of ST 436 data keeps time by having an element for every frame, so an empty one is written as a count of 0. */
export function keepEmptyFrame({ resolved, file }: TrackFile): void {
  if (isSt436Codec(resolved.track.codec)) file.payloads.push(new Uint8Array(EMPTY_ST436_ELEMENT_SIZE));
}

/** One pass over one MXF file, which brings the payloads of some of its tracks to their raw files. */
export interface UnwrapPass extends RawInput {
  /** How far into the file the pass has got. */
  readonly bytesRead: number;
  /** Frees its memory. Call it when its last payloads have been flushed. */
  close(): void;
}

export interface PassPlan {
  readonly fileReader: MxfFileReader;
  /** The first of them is the one whose edit units are counted. */
  readonly outputs: ReadonlyMap<EssenceTrack, TrackFile>;
  readonly kernel: Kernel;
}

/** Passes over one or more files, one after another, as the one input of a muxer. */
export class PassSequence implements RawInput {
  private pass: UnwrapPass | undefined;
  private begunCount = 0;
  private earlierEditUnits = 0;

  constructor(
    private readonly plans: readonly PassPlan[],
    private readonly open: (plan: PassPlan) => UnwrapPass | Promise<UnwrapPass>,
  ) {}

  get ended(): boolean {
    return this.begunCount === this.plans.length && (this.pass?.ended ?? true);
  }

  get editUnits(): number {
    return this.earlierEditUnits + (this.pass?.editUnits ?? 0);
  }

  /** How far the current pass has got in its file. Undefined before the first. */
  get progress(): Pick<Progress, 'bytesRead' | 'totalBytes'> | undefined {
    if (!this.pass) return undefined;
    const { fileReader } = this.plans[this.begunCount - 1];
    return { bytesRead: this.pass.bytesRead, totalBytes: fileReader.context.source.size };
  }

  async fill(): Promise<void> {
    if (!this.pass || this.pass.ended) {
      this.earlierEditUnits = this.editUnits;
      this.pass?.close();
      this.pass = await this.open(this.plans[this.begunCount]);
      this.begunCount++;
    }
    await this.pass.fill();
  }
}
