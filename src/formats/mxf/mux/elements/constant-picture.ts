import { avcIntraHeaderEnd, avcIntraHeaderOf, hasAvcIntraHeader } from '../../../../codecs/avc/avc-intra.js';
import { withoutTrailingZeros } from '../../../../codecs/nal/annex-b.js';
import type { Reporter } from '../../../../core/diagnostics.js';
import type { Heap } from '../../../../kernel/heap.js';
import type { VideoPacket } from '../../../../media/packet.js';
import { SILENCE } from '../../../pcm-cursor.js';
import type { ConstantPictures } from '../../profile.js';
import type { Element } from '../element.js';

/**
 * Gives every picture the size that its profile fixes. Only its framing changes: the zeros that may follow any picture,
 * and in AVC-Intra the header that has the parameter sets.
 */
export class ConstantPictureFramer {
  /** The latest header that was made, which serves for as long as the parameter sets stay. */
  private header: { parameterSets: Uint8Array; bytes: Uint8Array } | undefined;

  constructor(
    private readonly framing: ConstantPictures['framing'],
    readonly size: number,
    private readonly heap: Heap,
    private readonly reporter: Reporter,
  ) {}

  /** Adds a picture to its empty element. One that cannot be made to fit is added whole, for the profile to refuse. */
  fill(element: Element, picture: VideoPacket): void {
    const { size } = this;
    const bytes = this.heap.view(picture.address, picture.size);
    const start = this.addHeader(element, picture, bytes);
    const room = size - element.size;
    let taken = bytes.length - start;
    if (taken > room) {
      taken = Math.max(room, withoutTrailingZeros(bytes).length - start);
      if (taken === room) this.report(`the zeros that follow a picture beyond its ${size} bytes are left out`, picture);
    }
    element.add({ address: picture.address + start, size: taken });
    if (taken >= room) return;
    element.add({ address: SILENCE, size: room - taken });
    this.report(`a picture is padded with zeros to ${size} bytes`, picture);
  }

  private report(text: string, { sourceOffset }: VideoPacket): void {
    this.reporter.inform('picture-padded', text, sourceOffset);
  }

  /** Puts the parameter sets before a picture that lacks them. Returns how many of its first bytes they replace. */
  private addHeader(element: Element, picture: VideoPacket, bytes: Uint8Array): number {
    const { parameterSets, hasParameterSets, sourceOffset } = picture;
    if (this.framing === 'd10') {
      if (hasParameterSets) return 0;
      element.add(parameterSets);
      this.reporter.inform(
        'headers-repeated',
        'a picture has no sequence header, so that in force is put before it',
        sourceOffset,
      );
      return 0;
    }
    if (hasParameterSets && bytes.length === this.size && hasAvcIntraHeader(bytes)) return 0;
    if (this.header?.parameterSets !== parameterSets) {
      this.header = { parameterSets, bytes: avcIntraHeaderOf(parameterSets) };
    }
    element.add(this.header.bytes);
    const text = "a picture is given AVC-Intra's header: a delimiter, and the SPS and PPS in force";
    this.reporter.inform('headers-repeated', text, sourceOffset);
    return avcIntraHeaderEnd(bytes);
  }
}
