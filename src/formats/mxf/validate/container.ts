import { isAudioCodec, isVideoCodec } from '../../../codecs/codecs.js';
import { Queue } from '../../../core/queue.js';
import { sameRatio } from '../../../core/rational.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { ClipReader } from '../demux/clip-reader.js';
import type { MxfFileReader } from '../demux/file-reader.js';
import type { IndexTable } from '../demux/index-table.js';
import type { ReadMode } from '../demux/klv-reader.js';
import { referenceTrackOf, type EssenceTrack } from '../demux/packages.js';
import { PacketReader } from '../demux/packet-reader.js';
import { createUnpacker, joined, type Unpacker } from '../demux/payload.js';
import { isReframed } from '../demux/seek.js';
import { SHORT_HEADER_SIZE, type Klv } from '../klv/klv.js';
import { isWholeMultiplex } from '../mappings/mapping.js';
import { CodedSoundRules } from './coded-audio.js';
import { PackageRules, type ContentPackage } from './content-packages.js';
import type { Findings } from './findings.js';
import { IndexRules, packageClaim, type ClaimQueue } from './index-rules.js';
import { PcmRules } from './pcm.js';
import { checkPictureDescriptor } from './picture-descriptor.js';
import { PictureRules } from './pictures.js';

interface TrackRules {
  count: number;
  unpack: Unpacker;
  pictures?: PictureRules;
  pcm?: PcmRules;
  sound?: CodedSoundRules;
}

/** All the checks of one essence container. */
export class ContainerRules {
  readonly index: IndexRules;
  readonly packages: PackageRules;
  readonly rules = new Map<EssenceTrack, TrackRules>();
  private readonly lead: EssenceTrack;
  private readonly isRegular: boolean;
  private offsets!: ClaimQueue;
  private customIndex: IndexTable | undefined;
  private readonly customStarts = new Queue<ContentPackage>();
  private customPosition = 0;
  private packageStart = 0;
  private firstOffset = 0;

  constructor(
    private readonly fileReader: MxfFileReader,
    private readonly tracks: EssenceTrack[],
    private readonly findings: Findings,
    isConstrained: boolean,
  ) {
    const lead = (this.lead = referenceTrackOf(tracks)!);
    this.isRegular = tracks.every(({ editRate }) => sameRatio(editRate, lead.editRate));
    this.index = new IndexRules(findings, lead, () => fileReader.indexOf(lead));
    this.packages = new PackageRules(findings, isConstrained, this.isRegular, (found) => this.claimOffsets(found));
    if (!this.isRegular)
      findings.unchecked.add(
        'content packages and their offsets in the index, since the tracks have different edit rates',
      );
  }

  async prepare(kernel: Kernel): Promise<void> {
    const { findings, index } = this;
    this.offsets = await index.newQueue();
    this.customIndex = await this.fileReader.indexOf(this.lead);
    for (const track of this.tracks) {
      const { codec, number } = track;
      const rules: TrackRules = { count: 0, unpack: createUnpacker(track) };
      if (isVideoCodec(codec))
        rules.pictures = new PictureRules(
          track,
          findings,
          kernel,
          track === this.lead ? await index.newQueue() : undefined,
        );
      else if (isAudioCodec(codec)) rules.sound = new CodedSoundRules(track, findings, kernel, await index.newQueue());
      else if (track.pcm) rules.pcm = new PcmRules(track, findings);
      else findings.unchecked.add(`the essence of track ${number} (${codec})`);
      this.rules.set(track, rules);
    }
  }

  readModeOf(track: EssenceTrack): ReadMode {
    const { pictures, sound } = this.rules.get(track)!;
    return sound && track.wrapping !== 'frame' ? 'parts' : sound || (pictures && !isReframed(track)) ? 'whole' : 'skip';
  }

  take(klv: Klv, value: Uint8Array, offset: number, streamOffset: number, track: EssenceTrack | undefined): void {
    const isStart = offset === klv.valueOffset;
    const { count } = this.packages;
    if (isStart) this.packages.take(klv, value, streamOffset, track);
    if (this.packages.count > count) this.packageStart = streamOffset;
    this.firstOffset ||= klv.offset;
    const rules = track && this.rules.get(track);
    if (!rules) return;
    const position = isStart ? rules.count++ : rules.count - 1;
    if (!isReframed(track))
      rules.pictures?.take({ track, data: joined(rules.unpack(value, true)), offset: klv.offset, position });
    rules.pcm?.take(klv.end - klv.valueOffset, klv.offset, position);
    rules.sound?.take(
      value,
      { offset: klv.offset, editUnit: position, delta: streamOffset - this.packageStart },
      isStart,
    );
  }

  /** `finalOf` gives a track as the last metadata describes it. */
  async finish(isWhole: boolean, isFinal: boolean, finalOf: (track: EssenceTrack) => EssenceTrack): Promise<void> {
    const { findings, lead, index, packages } = this;
    packages.close(true, !isWhole);
    if (lead.wrapping === 'clip') packages.checkClip();
    let leadLength: number | undefined;
    for (const [track, { pictures, pcm, sound, count }] of this.rules) {
      const final = finalOf(track);
      Object.assign(track, { duration: final.duration, stored: final.stored });
      const isRead = !isReframed(track) || (isWhole && (await this.readPictures(pictures!)));
      if (!isRead)
        findings.unchecked.add(
          `the pictures of track ${track.number}, which can be found only in a whole file with random access`,
        );
      pictures?.end(isWhole);
      if (pictures && isFinal) checkPictureDescriptor(final, pictures.profile, findings);
      pcm?.finish(final);
      if (isWhole && isFinal) sound?.finish(final);
      const length =
        track.wrapping === 'frame'
          ? count
          : isRead && pictures
            ? pictures.count
            : track.wrapping === 'clip'
              ? pcm?.length
              : undefined;
      if (track === lead) leadLength = length;
      if (isWhole && isFinal && length !== undefined) this.checkLength(final, length);
    }
    await this.drain(true);
    const isIndexable = !isWholeMultiplex(lead.mapping) && !(lead.pcm && lead.wrapping === 'clip');
    index.finish(isWhole ? leadLength : undefined, this.firstOffset, isIndexable);
  }

  private claimOffsets(found: ContentPackage): void {
    const { lead, findings } = this;
    if (!this.isRegular || lead.wrapping === 'clip') return;
    if (lead.wrapping === 'frame') this.offsets.push(packageClaim(found, findings));
    else if (this.customIndex) this.customStarts.push(found);
    else findings.unchecked.add('the stream offsets of a custom wrapping in a forward-only input');
  }

  /** Holds what has been walked against the index. */
  async drain(isFinal: boolean): Promise<void> {
    const { customIndex, customStarts: starts } = this;
    await this.index.drain(isFinal);
    // In a custom wrapping every entry points at some content package: at its key or its first value byte.
    while (starts.length > 0) {
      const { streamOffset: stated = Infinity } = (await customIndex!.entry(this.customPosition)) ?? {};
      const { streamOffset, offset } = starts.at(0)!;
      const distance = stated - streamOffset;
      if (distance > 0 && ![SHORT_HEADER_SIZE, SHORT_HEADER_SIZE + 4].includes(distance)) {
        starts.shift();
        continue;
      }
      if (distance < 0)
        this.findings.add('index-stream-offset', `stream offset ${stated} is not that of a content package`, {
          offset,
          editUnit: this.customPosition,
        });
      if (++this.customPosition > (this.lead.stored ?? 0)) while (starts.shift());
    }
  }

  /** A second pass, for a track whose pictures are not its elements. */
  private async readPictures(pictures: PictureRules): Promise<boolean> {
    const { fileReader, index } = this;
    const { track } = pictures;
    if (!fileReader.isRandomAccess) return false;
    const reader = await PacketReader.open(fileReader, new Map([[track, { from: 0, to: Infinity }]]), (unit) =>
      pictures.take(unit),
    );
    if (track.wrapping === 'clip' && index.isPresent && !(reader.essence instanceof ClipReader)) {
      this.findings.add('index-stream-offset', 'the index does not point at the access units of the clip', {
        offset: this.firstOffset,
        track: track.number,
      });
    }
    while (!reader.essence.isDone) {
      await reader.advance();
      await index.drain(false);
    }
    return true;
  }

  private checkLength({ descriptor, origin, duration = 0, stored, number }: EssenceTrack, length: number): void {
    const where = { offset: descriptor?.offset ?? this.firstOffset, track: number };
    // Sound and data may end before the picture, which a reader takes for silence.
    const isHarmless = (number !== this.lead.number && length < (stored ?? Infinity)) || !this.isRegular;
    if (descriptor?.ContainerDuration !== undefined && stored !== undefined && stored !== length) {
      this.findings.add('essence-duration', `ContainerDuration makes ${stored} edit units, and there are ${length}`, {
        ...where,
        isHarmless,
      });
    } else if (origin + duration > length) {
      this.findings.add(
        'essence-duration',
        `the track plays to edit unit ${origin + duration}, and there are ${length}`,
        { ...where, isHarmless },
      );
    }
  }
}
