import { FIRST_VIDEO_STREAM } from '../../../codecs/pes/header.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { VideoPacket } from '../../../media/packet.js';
import type { CodedPicture, VideoFormat } from '../../../media/video-format.js';
import type { MetadataSet, Properties, SetKind } from '../metadata/model.js';
import { avcProperties } from './avc-video.js';
import { MAPPING_BYTES, mpegContainer, mpegElementType, type DescriptorContext, type Mapping } from './mapping.js';
import { mpeg2Properties } from './mpeg2-video.js';
import { mpeg4Properties } from './mpeg4-video.js';
import { pictureProperties } from './picture-descriptor.js';
import { StreamStatistics } from './stream-statistics.js';

type Describer = (profile: StreamStatistics<never>, isFinal: boolean) => Properties;

const CODECS: Record<VideoFormat['codec'], [SetKind, number, Describer]> = {
  mpeg1: ['MPEGVideoDescriptor', 0x04, mpeg2Properties],
  mpeg2: ['MPEGVideoDescriptor', 0x04, mpeg2Properties],
  mpeg4: ['CDCIDescriptor', 0x04, mpeg4Properties],
  avc: ['CDCIDescriptor', 0x10, avcProperties],
};

/** What the descriptor of a stream with this profile says, its rate and container aside. */
export function videoProperties(profile: StreamStatistics, isFinal: boolean): Properties {
  const [, , codecProperties] = CODECS[profile.formats[0].codec];
  return { ...pictureProperties(profile), ...codecProperties(profile as StreamStatistics<never>, isFinal) };
}

/** MPEG-1, MPEG-2, MPEG-4 Visual (ST 381-2) and AVC (ST 381-3) as a picture track. */
export class VideoMapping implements Mapping {
  readonly type = 'video';
  readonly statistics = new StreamStatistics();
  readonly elementType = mpegElementType;
  name?: string;

  /** `first` stands until a picture is stored. `pesStreamId` is given where the elements keep their PES headers. */
  constructor(
    private readonly first: CodedPicture,
    private readonly reporter: Reporter,
    private readonly pesStreamId?: number,
  ) {}

  get codec(): VideoFormat['codec'] {
    return this.first.format.codec;
  }

  observe(picture: VideoPacket): void {
    const change = this.statistics.add(picture as CodedPicture);
    if (change) this.reporter.warn('format-varies', `${change}; the descriptor gives the first`, picture.sourceOffset);
  }

  buildDescriptor({ editRate, wrapping, isFinal }: DescriptorContext): MetadataSet {
    const [kind, mapping] = CODECS[this.codec];
    const { pesStreamId } = this;
    const profile = this.statistics.count > 0 ? this.statistics : new StreamStatistics();
    if (profile.count === 0) profile.add(this.first);
    return {
      kind,
      SampleRate: editRate,
      EssenceContainer: mpegContainer(
        pesStreamId ? MAPPING_BYTES.pes : mapping,
        pesStreamId ?? FIRST_VIDEO_STREAM,
        wrapping,
      ),
      ...videoProperties(profile, isFinal),
    };
  }
}
