import { FIRST_VIDEO_STREAM } from '../../../../codecs/pes/header.js';
import { counted } from '../../../../core/diagnostics.js';
import type { VideoPacket } from '../../../../media/packet.js';
import { presentedEndOf, type TimedVideoStream } from '../../../../media/timed.js';
import { dataMappingOf } from '../../mappings/data.js';
import { VideoMapping } from '../../mappings/video.js';
import { Element } from '../element.js';
import type { TrackConfig } from '../layout.js';
import { ConstantPictureFramer } from './constant-picture.js';
import type { BuildContext, EditUnitContext, ElementBuilder, ElementPacketizer } from './element-builder.js';
import { pesFramingOf } from './pes.js';
import { StripePacketizer } from './stripe.js';

/** Makes an element of each picture, and an empty one for each frame that has none. */
export class VideoElementBuilder implements ElementBuilder {
  readonly tracks: TrackConfig[];
  readonly packetizer: ElementPacketizer | undefined;
  private readonly mapping: VideoMapping | undefined;
  private readonly framer: ConstantPictureFramer | undefined;
  private hasBegun = false;

  /** The index describes the first video track alone. */
  constructor(
    private readonly stream: TimedVideoStream,
    isIndexed: boolean,
    private readonly context: BuildContext,
  ) {
    const { track, reporter } = stream;
    if (track.kind === 'video') {
      const pes = pesFramingOf(stream, FIRST_VIDEO_STREAM, context);
      const isStriped = isIndexed && context.options.wrapping === 'stripe';
      this.mapping = new VideoMapping(track, reporter, pes?.streamId, context.options.profile);
      this.packetizer = isStriped ? new StripePacketizer(context.heap, reporter) : pes?.packetizer;
    }
    const { constantPictures } = context.options.profile;
    if (constantPictures) {
      const size = constantPictures.sizeAt(context.program.frameRate);
      this.framer = new ConstantPictureFramer(constantPictures.framing, size, context.heap, reporter);
    }
    const mapping = this.mapping ?? dataMappingOf(track);
    this.tracks = [{ mapping, name: track.name, isReordered: isIndexed, fixedSize: this.framer?.size }];
  }

  build({ frame }: EditUnitContext, into: Element[]): void {
    const { stream } = this;
    const picture = stream.packets.at(0);
    if (picture?.dts !== frame) {
      if (this.framer) this.warnOfEmptyElement(frame);
      into.push(new Element());
      return;
    }
    stream.packets.shift();
    const { packet } = picture;
    const element = new Element(stream, packet.offset + packet.size);
    element.picture = picture;
    if (this.framer) this.framer.fill(element, packet);
    else this.fill(element, packet);
    this.hasBegun = true;
    this.mapping?.observe(packet);
    into.push(element);
  }

  reportEnd(endFrame: number): void {
    const { stream } = this;
    const { program, options } = this.context;
    this.mapping?.reportEnd({ editRate: program.frameRate, wrapping: options.wrapping, isFinal: true });
    const missing = presentedEndOf(program, endFrame) - stream.endFrame;
    if (!stream.ended || missing <= 0) return;
    stream.reporter.warn(
      'pictures-missing',
      `it ends ${counted(missing, 'frame')} early, and is continued with empty elements`,
    );
  }

  private fill(element: Element, packet: VideoPacket): void {
    if (!this.hasBegun && !packet.hasParameterSets && packet.parameterSets.length > 0) {
      element.add(packet.parameterSets);
      const text = 'the first picture stored has no headers, so those in force are put before it';
      this.stream.reporter.inform('headers-repeated', text, packet.sourceOffset);
    }
    element.add(packet);
  }

  /** A dropout must not end a recording. Fill takes the picture's place, so the index of constant size stays true. */
  private warnOfEmptyElement(frame: number): void {
    const position = frame - this.context.program.firstFrame;
    const text = `frame ${position} has no picture, so its element is empty, and not of the size that the profile fixes`;
    this.stream.reporter.warn('profile-doubt', text);
  }
}
