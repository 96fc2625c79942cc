import { hasContent, type CaptionData } from '../../codecs/captions/cc-data.js';
import { captionDataOf } from '../../codecs/captions/cdp.js';
import { ancPacketOf, AncWrapping, isCaptionPacket, type AncPacket } from '../../codecs/st436/packets.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { CarriedData } from './carried-data.js';
import type { FileCaptions } from './file-captions.js';
import type { PictureCaptions } from './picture-captions.js';

/** One place that a frame's captions may come from. */
export interface CaptionSource {
  /** What it is, for a message: `the picture`. */
  readonly description: string;
  readonly reporter: Reporter;
  /** Its frames do not each carry the CEA-608 of one frame of the timeline. */
  readonly needsSpreading: boolean;
  /** Gives a frame's captions, and is called once for every frame. It may change `packets`, the frame's ancillary data. */
  take(frame: number, packets: AncPacket[]): CaptionData;
}

export function fileSource(file: FileCaptions, wrapping: number): CaptionSource {
  return {
    description: 'the caption file',
    reporter: file.reporter,
    needsSpreading: file.needsSpreading,
    take(frame, packets) {
      let data: CaptionData = { triplets: [] };
      for (let line = file.take(frame); line; line = file.take(frame)) {
        if ('words' in line) {
          packets.push(ancPacketOf(line.words, line.line, line.isSecondField ? AncWrapping.field2 : wrapping));
        } else {
          data = data.triplets.length === 0 ? line : joined(data, line);
        }
      }
      return data;
    },
  };
}

function joined(earlier: CaptionData, later: CaptionData): CaptionData {
  return { triplets: earlier.triplets.concat(later.triplets), serviceInfo: earlier.serviceInfo ?? later.serviceInfo };
}

export function trackSource(track: CarriedData): CaptionSource {
  return {
    description: 'the caption track',
    reporter: track.stream.reporter,
    needsSpreading: false,
    take: (frame) => ({ triplets: track.takeTriplets(frame) }),
  };
}

export function pictureSource(pictures: PictureCaptions): CaptionSource {
  return {
    description: 'the picture',
    reporter: pictures.stream.reporter,
    get needsSpreading() {
      return pictures.hasPulldown;
    },
    take: (frame) => ({ triplets: pictures.take(frame) }),
  };
}

/** The captions that ancillary packets had. It takes those packets away, since the frame is to have one CDP. */
export function packetSource(reporter: Reporter): CaptionSource {
  return {
    description: 'the ancillary data',
    reporter,
    needsSpreading: false,
    take(_, packets) {
      const data = captionDataOf(packets);
      const others = packets.filter((packet) => !isCaptionPacket(packet));
      packets.length = 0;
      for (const packet of others) packets.push(packet);
      return data;
    },
  };
}

/**
 * Takes each frame's captions from the first of several sources that has had any. As a rule they are copies of each
 * other, and any of them may turn out to hold only padding.
 */
export class SourceChoice {
  private chosenIndex: number;
  private readonly replaced = new Set<CaptionSource>();

  /** With `isFirstForced` the first source is taken whatever it has. */
  constructor(
    private readonly sources: readonly CaptionSource[],
    isFirstForced: boolean,
  ) {
    this.chosenIndex = isFirstForced ? 0 : sources.length - 1;
  }

  get chosen(): CaptionSource {
    return this.sources[this.chosenIndex];
  }

  take(frame: number, packets: AncPacket[]): CaptionData {
    if (this.sources.length === 1) return this.chosen.take(frame, packets);
    const candidates = this.sources.map((source) => source.take(frame, packets));
    for (const [index, { triplets }] of candidates.entries()) {
      if (index === this.chosenIndex || !triplets.some(hasContent)) continue;
      if (index < this.chosenIndex) this.chosenIndex = index;
      else if (!haveSameContent(triplets, candidates[this.chosenIndex].triplets)) {
        this.reportReplaced(this.sources[index]);
      }
    }
    return candidates[this.chosenIndex];
  }

  private reportReplaced(source: CaptionSource): void {
    if (this.replaced.has(source)) return;
    this.replaced.add(source);
    const text = `the ST 436 track has the captions of ${this.chosen.description}, in place of those of ${source.description}`;
    source.reporter.warn('captions-replaced', text);
  }
}

/** Whether two lists of triplets are the same but for their padding. */
function haveSameContent(a: readonly number[], b: readonly number[]): boolean {
  const contentOfA = a.filter(hasContent);
  const contentOfB = b.filter(hasContent);
  return contentOfA.length === contentOfB.length && contentOfA.every((triplet, index) => triplet === contentOfB[index]);
}
