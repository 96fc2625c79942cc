import {
  RDD9_KAG,
  RDD9_MAX_GOP,
  rdd9PartitionLength,
  rdd9PictureFaults,
  rdd9SoundFaults,
} from '../../../profiles/rdd9.js';
import type { Partition } from '../demux/klv-reader.js';
import type { EssenceTrack } from '../demux/packages.js';
import type { StreamStatistics } from '../mappings/stream-statistics.js';
import { patternName } from '../metadata/labels.js';
import type { Findings } from './findings.js';

/** What the whole walk has shown. */
export interface Rdd9Facts {
  tracks: EssenceTrack[];
  profile: StreamStatistics | undefined;
  hasSystemItem: boolean;
  hasIndex: boolean;
  hasRandomIndex: boolean;
}

/** The further rules of SMPTE RDD 9, the MXF of XDCAM HD. */
export class Rdd9Rules {
  private inPartition = 0;

  constructor(private readonly findings: Findings) {}

  takePartition({ offset, pack }: Partition): void {
    this.inPartition = 0;
    if (pack.kag !== RDD9_KAG) this.layout(`the KAG is ${pack.kag}, not ${RDD9_KAG}`, offset, 'kag');
    if (patternName(pack.pattern) !== 'OP1a')
      this.layout(`the pattern is ${patternName(pack.pattern)}, not OP1a`, offset, 'pattern');
  }

  takeElement(offset: number, track: EssenceTrack, partition: Partition): void {
    if ((offset - partition.offset) % RDD9_KAG !== 0)
      this.layout('an element does not start on the grid', offset, 'grid');
    if (partition.pack.kind === 'header') this.layout('the header partition holds essence', offset, 'header');
    const most = rdd9PartitionLength(track.editRate) + RDD9_MAX_GOP;
    if (track.type === 'video' && ++this.inPartition === most + 1)
      this.layout(`a partition has more than ${most} frames`, partition.offset, 'length');
  }

  finish({ tracks, profile, hasSystemItem, hasIndex, hasRandomIndex }: Rdd9Facts): void {
    const lacking = Object.entries({
      'system item': hasSystemItem,
      'index table': hasIndex,
      'random index pack': hasRandomIndex,
    });
    for (const [name, isThere] of lacking) if (!isThere) this.layout(`there is no ${name}`, 0, name);
    if (tracks.some(({ wrapping, bodySid }) => wrapping !== 'frame' || bodySid === 0))
      this.layout('not every track is frame wrapped in this file', 0, 'wrapping');

    const [pictures, sounds] = ['video', 'audio'].map((kind) => tracks.filter(({ type }) => type === kind));
    const pictureFaults = [
      ...rdd9PictureFaults(pictures.length, profile?.formats ?? pictures, pictures[0]?.editRate),
      ...(profile && profile.maxGop > RDD9_MAX_GOP
        ? [`a GOP has ${profile.maxGop} pictures, more than ${RDD9_MAX_GOP}`]
        : []),
    ];
    const soundFaults = [
      ...rdd9SoundFaults(sounds.map(({ codec, pcm }) => ({ codec, ...pcm }))),
      ...(sounds.some(({ pcm }) => pcm && pcm.channels > 1) ? ['a sound track has more than one channel'] : []),
      ...(sounds.some(({ descriptor, pcm }) => pcm && descriptor?.kind !== 'AES3AudioDescriptor')
        ? ['the sound is not mapped as AES3']
        : []),
    ];
    for (const text of new Set(pictureFaults))
      this.findings.add('rdd9-picture', text, { offset: pictures[0]?.descriptor?.offset ?? 0, subject: text });
    for (const text of soundFaults)
      this.findings.add('rdd9-sound', text, { offset: sounds[0].descriptor?.offset ?? 0, subject: text });
    if (sounds.length === 0) this.findings.add('rdd9-sound', 'there is no sound', { offset: 0, isHarmless: true });
  }

  private layout(text: string, offset: number, subject: string): void {
    this.findings.add('rdd9-layout', text, { offset, subject });
  }
}
