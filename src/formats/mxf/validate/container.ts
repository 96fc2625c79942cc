import { isAudioCodec, isVideoCodec } from '../../../codecs/codecs.js';
import { sameRatio } from '../../../core/rational.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { ClipReader } from '../demux/clip-reader.js';
import type { MxfFileReader } from '../demux/file-reader.js';
import type { ReadMode } from '../demux/klv-reader.js';
import { referenceTrackOf, type EssenceTrack } from '../demux/packages.js';
import { PacketReader } from '../demux/packet-reader.js';
import { createUnpacker, joined, type Unpacker } from '../demux/payload.js';
import { isReframed } from '../demux/seek.js';
import type { Klv } from '../klv/klv.js';
import { isWholeMultiplex } from '../mappings/mapping.js';
import type { StreamStatistics } from '../mappings/stream-statistics.js';
import { CodedAudioRules } from './coded-audio.js';
import { PackageRules, type ContentPackage } from './content-packages.js';
import type { EntryCheckQueue } from './entry-checks.js';
import type { Findings } from './findings.js';
import { CustomOffsetRules, packageOffsetCheck } from './index-offsets.js';
import { IndexRules } from './index-segments.js';
import { PcmRules } from './pcm.js';
import { checkPictureDescriptor } from './picture-descriptor.js';
import { PictureRules } from './pictures.js';

/** One KLV packet of an essence container, or one part of its value. */
export interface EssencePart {
  klv: Klv;
  value: Uint8Array;
  /** The value, or this part of it, starts at the packet's first value byte. */
  isStart: boolean;
  /** Where the packet's key lies in the container. */
  streamOffset: number;
  /** Undefined for fill, for a system item, and for an element that no track describes. */
  track: EssenceTrack | undefined;
}

/** What is known only when the pass over the file has ended. */
export interface FileEnd {
  /** The footer was reached, so all of the essence has been seen. */
  isWhole: boolean;
  /** The header metadata is closed and complete, so its durations and descriptors must be true. */
  isMetadataFinal: boolean;
  /** The track as that metadata describes it. */
  finalTrackOf: (track: EssenceTrack) => EssenceTrack;
}

/** One track's checks. It has one of the three kinds of rules, or none if its essence is not parsed. */
interface TrackRules {
  elementCount: number;
  unpack: Unpacker;
  pictures?: PictureRules;
  pcm?: PcmRules;
  codedAudio?: CodedAudioRules;
}

/** All the checks of one essence container. */
export class ContainerRules {
  readonly index: IndexRules;
  readonly packages: PackageRules;
  private readonly trackRules = new Map<EssenceTrack, TrackRules>();
  /** The track whose edit units the index counts. */
  private readonly reference: EssenceTrack;
  private readonly hasOneEditRate: boolean;
  private packageChecks: EntryCheckQueue | undefined;
  /** Undefined where the index cannot be read ahead of the essence. */
  private customOffsets: CustomOffsetRules | undefined;
  /** The stream offset of the current content package. */
  private packageStart = 0;
  /** The file offset of the container's first packet. */
  private firstOffset = 0;

  constructor(
    private readonly fileReader: MxfFileReader,
    private readonly tracks: EssenceTrack[],
    private readonly findings: Findings,
    isConstrained: boolean,
  ) {
    const reference = referenceTrackOf(tracks)!;
    const hasOneEditRate = tracks.every(({ editRate }) => sameRatio(editRate, reference.editRate));
    this.reference = reference;
    this.hasOneEditRate = hasOneEditRate;
    this.index = new IndexRules(findings, reference, () => fileReader.indexOf(reference));
    this.packages = new PackageRules(findings, { isConstrained, hasOneEditRate }, (found) => this.takePackage(found));
    if (!hasOneEditRate) {
      const text = 'content packages and their offsets in the index, since the tracks have different edit rates';
      findings.unchecked.add(text);
    }
  }

  /** Of the first picture track that could be parsed. */
  get pictureStatistics(): StreamStatistics | undefined {
    const allStatistics = [...this.trackRules.values()].map(({ pictures }) => pictures?.statistics);
    return allStatistics.find((statistics) => statistics && statistics.count > 0);
  }

  has(track: EssenceTrack): boolean {
    return this.trackRules.has(track);
  }

  async prepare(kernel: Kernel): Promise<void> {
    this.packageChecks = await this.index.newQueue();
    const table = await this.fileReader.indexOf(this.reference);
    if (table) this.customOffsets = new CustomOffsetRules(table, this.reference, this.findings);
    for (const track of this.tracks) this.trackRules.set(track, await this.createTrackRules(track, kernel));
  }

  private async createTrackRules(track: EssenceTrack, kernel: Kernel): Promise<TrackRules> {
    const { findings, index } = this;
    const rules: TrackRules = { elementCount: 0, unpack: createUnpacker(track) };
    if (isVideoCodec(track.codec)) {
      const entryChecks = track === this.reference ? await index.newQueue() : undefined;
      rules.pictures = new PictureRules(track, findings, kernel, entryChecks);
    } else if (isAudioCodec(track.codec)) {
      rules.codedAudio = new CodedAudioRules(track, findings, kernel, await index.newQueue());
    } else if (track.pcm) {
      rules.pcm = new PcmRules(track, track.pcm, findings);
    } else {
      findings.unchecked.add(`the essence of track ${track.number} (${track.codec})`);
    }
    return rules;
  }

  readModeOf(track: EssenceTrack): ReadMode {
    const { pictures, codedAudio } = this.trackRules.get(track)!;
    if (codedAudio) return track.wrapping === 'frame' ? 'whole' : 'parts';
    // Pictures that are not one to an element are read in a second pass.
    return pictures && !isReframed(track) ? 'whole' : 'skip';
  }

  take({ klv, value, isStart, streamOffset, track }: EssencePart): void {
    const { offset } = klv;
    const packagesBefore = this.packages.count;
    if (isStart) this.packages.take(klv, value, streamOffset, track);
    if (this.packages.count > packagesBefore) this.packageStart = streamOffset;
    this.firstOffset ||= offset;

    const rules = track && this.trackRules.get(track);
    if (!rules) return;
    if (isStart) rules.elementCount++;
    const position = rules.elementCount - 1;
    if (rules.pictures && !isReframed(track)) {
      rules.pictures.take({ data: joined(rules.unpack(value, true)), offset, position });
    }
    rules.pcm?.take(klv.end - klv.valueOffset, offset, position);
    const offsetInPackage = streamOffset - this.packageStart;
    rules.codedAudio?.take(value, { offset, editUnit: position, offsetInPackage }, isStart);
  }

  /** Queues the check that the index points at this content package. */
  private takePackage(contentPackage: ContentPackage): void {
    const { reference, findings } = this;
    if (!this.hasOneEditRate || reference.wrapping === 'clip') return;
    if (reference.wrapping === 'frame') this.packageChecks?.push(packageOffsetCheck(contentPackage, findings));
    else if (this.customOffsets) this.customOffsets.push(contentPackage);
    else findings.unchecked.add('the stream offsets of a custom wrapping in a forward-only input');
  }

  /** Holds the essence that has been read so far against the index. */
  async checkIndexEntries(isAtEnd: boolean): Promise<void> {
    await this.index.runChecks(isAtEnd);
    await this.customOffsets?.runChecks();
  }

  async finish(fileEnd: FileEnd): Promise<void> {
    const { reference, packages } = this;
    packages.finish(fileEnd.isWhole);
    if (reference.wrapping === 'clip') packages.checkClip();

    let referenceLength: number | undefined;
    for (const [track, rules] of this.trackRules) {
      const length = await this.finishTrack(track, rules, fileEnd);
      if (track === reference) referenceLength = length;
    }
    await this.checkIndexEntries(true);

    if (!fileEnd.isWhole || !referenceLength) return;
    const isPcmClip = reference.pcm !== undefined && reference.wrapping === 'clip';
    const needsIndex = !isWholeMultiplex(reference.mapping) && !isPcmClip;
    if (this.index.isPresent) {
      this.index.checkLength(referenceLength);
    } else if (needsIndex) {
      const text = 'there is no index table, so a reader must scan to seek';
      this.findings.add('index-missing', text, { offset: this.firstOffset });
    }
  }

  /** Returns how many edit units the track has, where that can be told. */
  private async finishTrack(track: EssenceTrack, rules: TrackRules, fileEnd: FileEnd): Promise<number | undefined> {
    const { findings } = this;
    const { pictures, pcm, codedAudio } = rules;
    const { isWhole, isMetadataFinal } = fileEnd;
    const finalTrack = fileEnd.finalTrackOf(track);
    // The index checks that are still queued need the final lengths.
    track.duration = finalTrack.duration;
    track.stored = finalTrack.stored;

    const needsSecondPass = isReframed(track);
    const arePicturesRead = !needsSecondPass || (isWhole && this.fileReader.isRandomAccess);
    if (!arePicturesRead) {
      const text = `the pictures of track ${track.number}, which can be found only in a whole file with random access`;
      findings.unchecked.add(text);
    } else if (needsSecondPass && pictures) {
      await this.readPictures(pictures);
    }

    pictures?.finish(isWhole);
    if (pictures && isMetadataFinal) checkPictureDescriptor(finalTrack, pictures.statistics, findings);
    pcm?.checkDescriptor(finalTrack);
    const length = storedLength(track, rules, arePicturesRead);
    if (isWhole && isMetadataFinal) {
      codedAudio?.finish(finalTrack);
      if (length !== undefined) this.checkDurations(finalTrack, length);
    }
    return length;
  }

  /** A second pass, for a track whose pictures are not its elements. */
  private async readPictures(pictures: PictureRules): Promise<void> {
    const { fileReader, index } = this;
    const { track } = pictures;
    const wholeTrack = new Map([[track, { from: 0, to: Infinity }]]);
    const reader = await PacketReader.open(fileReader, wholeTrack, ({ payload, offset, position }) =>
      pictures.take({ data: payload.bytes, offset, position }),
    );
    // The reader splits a clip by its index only if it has found that the entries point at access units.
    const usesIndex = reader.essence instanceof ClipReader;
    if (track.wrapping === 'clip' && index.isPresent && !usesIndex) {
      const where = { offset: this.firstOffset, track: track.number };
      this.findings.add('index-stream-offset', 'the index does not point at the access units of the clip', where);
    }
    while (!reader.essence.isDone) {
      await reader.advance();
      await index.runChecks(false);
    }
  }

  private checkDurations({ descriptor, origin, duration = 0, stored, number }: EssenceTrack, length: number): void {
    // Sound and data may end before the picture, which a reader takes for silence.
    const endsBeforeReference = number !== this.reference.number && length < (stored ?? Infinity);
    const where = {
      offset: descriptor?.offset ?? this.firstOffset,
      track: number,
      isHarmless: endsBeforeReference || !this.hasOneEditRate,
    };
    const statesStoredLength = descriptor?.ContainerDuration !== undefined && stored !== undefined;
    const playEnd = origin + duration;
    if (statesStoredLength && stored !== length) {
      const text = `ContainerDuration makes ${stored} edit units, and there are ${length}`;
      this.findings.add('essence-duration', text, where);
    } else if (playEnd > length) {
      this.findings.add('essence-duration', `the track plays to edit unit ${playEnd}, and there are ${length}`, where);
    }
  }
}

function storedLength({ wrapping }: EssenceTrack, rules: TrackRules, arePicturesRead: boolean): number | undefined {
  if (wrapping === 'frame') return rules.elementCount;
  if (rules.pictures && arePicturesRead) return rules.pictures.editUnitCount;
  return wrapping === 'clip' ? rules.pcm?.editUnitCount : undefined;
}
