import { MxfError } from '../../core/errors.js';
import type { ElementChunk } from '../../formats/mxf/demux/essence-reader.js';
import { CodedAudioPacketizer } from '../../formats/mxf/demux/packetizers/coded-audio.js';
import type { Packetizer } from '../../formats/mxf/demux/packetizers/packetizer.js';
import { openEssence } from '../../formats/mxf/demux/seek.js';
import type { Arena } from '../../kernel/shared-block.js';
import type { PassPlan, TrackFile } from './pass.js';

/**
 * Finds the frames of a track of compressed sound, only for its timing check. The track's bytes are written whatever
 * they are, so damage is not reported here, and a stream that cannot be parsed just ends the check.
 */
export class SoundProbe {
  private packetizer: Packetizer | undefined;

  constructor(
    private readonly output: TrackFile,
    private readonly plan: PassPlan,
    arena: Arena,
  ) {
    this.packetizer = new CodedAudioPacketizer({
      track: output.resolved.track,
      sink: (packet) => output.timing.takePacket(packet),
      firstPosition: 0,
      kernel: plan.kernel,
      arena,
      reporter: plan.fileReader.context.reporter.muted(),
    });
  }

  /** The times of a clip are in its index, which a pass through the file cannot use. So the clip is read again. */
  get readsAgain(): boolean {
    return this.output.resolved.track.wrapping === 'clip' && this.plan.fileReader.isRandomAccess;
  }

  push(chunk: ElementChunk): void {
    try {
      this.packetizer?.push(chunk);
    } catch (error) {
      this.giveUp(error);
    }
  }

  /** Call this when the pass has brought the whole track. */
  async end(): Promise<void> {
    try {
      if (this.readsAgain) await this.readClip();
      this.packetizer?.end(false);
    } catch (error) {
      this.giveUp(error);
    }
  }

  private async readClip(): Promise<void> {
    const { fileReader, kernel } = this.plan;
    const wholeTrack = new Map([[this.output.resolved.track, { from: 0, to: Infinity }]]);
    const { essence } = await openEssence(fileReader, wholeTrack, kernel.heap);
    while (!essence.isDone) {
      for (const chunk of await essence.advance()) this.push(chunk);
    }
    essence.close();
  }

  private giveUp(error: unknown): void {
    const isFaultOfStream = error instanceof MxfError && ['format-changed', 'damaged-input'].includes(error.code);
    if (!isFaultOfStream) throw error;
    this.packetizer = undefined;
  }
}
