import { CcType, ccTypeOf, Command, commandOf, hasContent } from '../../codecs/captions/cc-data.js';
import type { CdpRate } from '../../codecs/captions/cdp.js';
import { ancPacketOf, type AncPacket } from '../../codecs/st436/packets.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import type { SourceChoice } from './caption-sources.js';
import { CdpBuilder } from './cdp-builder.js';

/** The video line that CDPs usually go on. FFmpeg reads captions only from here and from line 11. */
const CDP_LINE = 9;

/** The commands that a caption may begin with. Any other first pair shows that its beginning has been cut off. */
const OPENING_COMMANDS: readonly (number | undefined)[] = /* @__PURE__ */ Object.values(Command);

export interface CaptionerSettings {
  readonly rate: CdpRate;
  readonly wrapping: number;
  /** The first frame presented, where a trim has left out the frames before it. */
  readonly cutAt: number | undefined;
}

/** Gives each frame's ancillary packets one CDP. */
export class Captioner {
  private readonly builder: CdpBuilder;
  /** The frame from which the first pair of field 1 is still looked for. */
  private cutAt: number | undefined;

  constructor(
    private readonly sources: SourceChoice,
    private readonly settings: CaptionerSettings,
    private readonly reporter: Reporter,
  ) {
    this.builder = new CdpBuilder(settings.rate, reporter);
    this.cutAt = settings.cutAt;
  }

  get hasCaptions(): boolean {
    return this.builder.hasCaptions;
  }

  /** Adds the frame's CDP to its packets. The CDP's words are valid until the next call. */
  addCdp(frame: number, packets: AncPacket[]): void {
    const { builder, sources } = this;
    const data = sources.take(frame, packets);
    if (this.cutAt !== undefined && frame >= this.cutAt) this.checkCut(data.triplets);
    builder.spreadsPairs = sources.chosen.needsSpreading;
    builder.add(data);
    // The packets go in the order of their lines. FFmpeg finds a CDP only if it is the first on its own.
    packets.unshift(ancPacketOf(builder.build(), CDP_LINE, this.settings.wrapping));
    if (packets.length > 1) packets.sort((a, b) => a.line - b.line);
  }

  reportEnd(): void {
    const { waitingCount } = this.builder;
    if (waitingCount === 0) return;
    const text = `left out ${counted(2 * waitingCount, 'byte')} of caption data that the last frames had no room for`;
    this.reporter.warn('captions-dropped', text);
  }

  private checkCut(triplets: readonly number[]): void {
    const first = triplets.find((triplet) => ccTypeOf(triplet) === CcType.field1 && hasContent(triplet));
    if (first === undefined) return;
    this.cutAt = undefined;
    if (OPENING_COMMANDS.includes(commandOf(first))) return;
    const text =
      'the range starts while a caption is being sent, so that caption is incomplete or missing; ' +
      'an earlier `start` keeps it whole';
    this.sources.chosen.reporter.warn('captions-cut', text);
  }
}
