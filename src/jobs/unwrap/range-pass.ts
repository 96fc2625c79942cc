import { isSt436Codec } from '../../codecs/st436/syntax.js';
import { readRange } from '../../formats/mxf/demux/edit-list-reader.js';
import type { FrameRange } from '../../formats/mxf/demux/frame-range.js';
import type { EssenceTrack } from '../../formats/mxf/demux/packages.js';
import type { SelectionReader } from '../../formats/mxf/demux/range-reader.js';
import { keepEmptyFrame, type PassPlan, type TrackFile, type UnwrapPass } from './pass.js';

/** Brings a range of one group of tracks, with the pre-charge and roll-out that their decoders need. */
export class RangePass implements UnwrapPass {
  editUnits = 0;
  private readonly reader: SelectionReader;
  private readonly outputs: ReadonlyMap<EssenceTrack, TrackFile>;
  private readonly countedTrack: EssenceTrack;

  constructor({ fileReader, outputs, kernel }: PassPlan, range: FrameRange) {
    const tracks = [...outputs.keys()];
    const includesEmpty = tracks.some(({ codec }) => isSt436Codec(codec));
    this.reader = readRange(fileReader, tracks, { range: { ...range, includesEmpty }, kernel, destination: 'file' });
    this.outputs = outputs;
    this.countedTrack = tracks[0];
  }

  get ended(): boolean {
    return this.reader.isDone;
  }

  get bytesRead(): number {
    return this.reader.offset;
  }

  async fill(): Promise<void> {
    await this.reader.fill();
    for (const { packet, prefix, replacement, extra } of this.reader.packets) {
      const output = this.outputs.get(packet.track)!;
      if (packet.payload.size === 0) {
        keepEmptyFrame(output);
        continue;
      }
      output.timing.takePacket(packet);
      if (prefix) output.file.payloads.push(prefix);
      output.file.payloads.push(replacement ?? packet.payload);
      if (prefix) output.hash?.update(prefix);
      output.hash?.update(replacement ?? packet.payload.bytes);
      if (extra === 'pre-charge') output.preCharge++;
      if (extra === 'roll-out') output.rollOut++;
      if (packet.track === this.countedTrack) this.editUnits++;
    }
  }

  close(): void {
    this.reader.close();
  }
}
