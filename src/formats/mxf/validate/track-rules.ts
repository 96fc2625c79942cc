import { isAudioCodec, isVideoCodec } from '../../../codecs/codecs.js';
import { ratioValue, sameRatio } from '../../../core/rational.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { MAX_FRAME_RATE } from '../../../media/positioned-packet.js';
import { isSt436AncTrack } from '../../../media/track.js';
import { ClipReader } from '../demux/clip-reader.js';
import type { MxfFileReader } from '../demux/file-reader.js';
import type { IndexTable } from '../demux/index-table.js';
import type { ReadMode } from '../demux/klv-reader.js';
import type { EssenceTrack } from '../demux/packages.js';
import { PacketReader } from '../demux/packet-reader.js';
import { createUnpacker, joined, type Unpacker } from '../demux/payload.js';
import { isReframed } from '../demux/seek.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import { AncillaryRules } from './ancillary.js';
import { ClipOffsetRules, type ClipPlace } from './clip-offsets.js';
import { CodedAudioRules } from './coded-audio.js';
import type { EssencePart, FileEnd } from './container.js';
import { checkDurations, checkRollOut, checkSampleRate, type StoredLength } from './durations.js';
import type { EntryChecks } from './entry-checks.js';
import type { Findings } from './findings.js';
import type { IndexRules } from './index-segments.js';
import { PcmRules } from './pcm.js';
import { checkPictureDescriptor } from './picture-descriptor.js';
import { PictureRules } from './pictures.js';
import { checkPcmDescriptor } from './sound-descriptor.js';

/** What a track's rules need of their container. */
export interface TrackContext {
  fileReader: MxfFileReader;
  findings: Findings;
  kernel: Kernel;
  index: IndexRules;
  /** The track whose edit units the index counts. */
  reference: EssenceTrack;
}

/** One track's checks. It has one of the four kinds of rules, or none if its essence is not parsed. */
export class TrackRules {
  pictures: PictureRules | undefined;
  private pcm: PcmRules | undefined;
  private codedAudio: CodedAudioRules | undefined;
  private ancillary: AncillaryRules | undefined;
  private clipOffsets: ClipOffsetRules | undefined;
  /** The index of a clip of sound, where it can be read ahead of the essence. */
  private clipIndex: IndexTable | undefined;
  private readonly unpack: Unpacker;
  private elementCount = 0;
  /** The edit units of its latest element, and of its first and latest that were not empty. */
  private position = -1;
  private firstFilled: number | undefined;
  private lastFilled = -1;
  private arePicturesRead = true;

  private constructor(
    readonly track: EssenceTrack,
    private readonly context: TrackContext,
  ) {
    this.unpack = createUnpacker(track);
  }

  static async create(track: EssenceTrack, context: TrackContext): Promise<TrackRules> {
    const { findings, kernel, index, reference } = context;
    const rules = new TrackRules(track, context);
    if (isVideoCodec(track.codec)) {
      const entryChecks = track === reference ? await index.newQueue() : undefined;
      rules.pictures = new PictureRules(track, findings, kernel, entryChecks);
    } else if (isAudioCodec(track.codec)) {
      rules.codedAudio = new CodedAudioRules(track, findings, kernel, await rules.soundEntryChecks());
    } else if (track.pcm) {
      rules.pcm = new PcmRules(track, track.pcm, findings);
    } else if (isSt436AncTrack(track) && track.wrapping === 'frame') {
      rules.ancillary = new AncillaryRules(track, findings);
    } else {
      findings.unchecked.add(`the essence of track ${track.number} (${track.codec})`);
    }
    if (track.wrapping === 'clip' && (rules.pcm || rules.codedAudio)) await rules.openClipIndex();
    return rules;
  }

  private async openClipIndex(): Promise<void> {
    const { track, context } = this;
    if (track.mapping !== MAPPING_BYTES.pes) this.clipIndex = await context.fileReader.indexOf(track);
    else context.findings.unchecked.add(`the index offsets of track ${track.number}, a clip of PES packets`);
  }

  private async soundEntryChecks(): Promise<EntryChecks | undefined> {
    const { index, reference } = this.context;
    if (!this.sharesEditUnits || reference.wrapping === 'clip') return undefined;
    return reference.wrapping === 'frame' ? index.newQueue() : index.newPackageQueue();
  }

  private get sharesEditUnits(): boolean {
    return sameRatio(this.track.editRate, this.context.reference.editRate);
  }

  /** ST 381-1 lets a content package have several elements of sound or data, or none (4.5.2, 5.1.2). */
  private get goesByPackage(): boolean {
    const { reference, findings } = this.context;
    const isDependent = this.track.type !== 'video' && this.track !== reference;
    return isDependent && this.sharesEditUnits && reference.wrapping === 'frame' && !findings.claims.isConstrained;
  }

  get readMode(): ReadMode {
    if (this.codedAudio) return this.track.wrapping === 'frame' ? 'whole' : 'parts';
    if (this.ancillary) return 'whole';
    // Pictures that are not one to an element are read in a second pass.
    return this.pictures && !isReframed(this.track) ? 'whole' : 'skip';
  }

  /** Comes before the first part of each element. */
  beginElement(size: number, packagePosition: number): void {
    this.elementCount++;
    this.position = this.goesByPackage ? packagePosition : this.elementCount - 1;
    if (size === 0) return;
    this.firstFilled ??= this.position;
    this.lastFilled = this.position;
  }

  beginClip(place: ClipPlace): void {
    if (!this.clipIndex || this.clipOffsets) return;
    this.clipOffsets = new ClipOffsetRules(this.clipIndex, this.track, place, this.context.findings);
    if (this.codedAudio) this.codedAudio.clipOffsets = this.clipOffsets;
  }

  take({ klv, value, isStart, streamOffset }: EssencePart, packageStart: number): void {
    const { offset } = klv;
    const { position } = this;
    if (this.pictures && !isReframed(this.track)) {
      this.pictures.take({ data: joined(this.unpack(value, true)), offset, position });
    }
    this.ancillary?.take(joined(this.unpack(value, true)), offset, position);
    this.pcm?.take(klv.end - klv.valueOffset, offset, position);
    const place = { offset, editUnit: position, packageStart, offsetInPackage: streamOffset - packageStart };
    this.codedAudio?.take(value, place, isStart);
  }

  async checkClipOffsets(isAtEnd: boolean): Promise<void> {
    await this.clipOffsets?.runChecks(isAtEnd);
  }

  /** Takes what is left of the essence, once the pass over the file has ended. */
  async end({ isWhole, finalTrackOf }: FileEnd): Promise<void> {
    const { track, pictures, context } = this;
    // The index checks that are still queued need the final lengths.
    const { duration, stored } = finalTrackOf(track);
    track.duration = duration;
    track.stored = stored;

    if (pictures && isReframed(track)) {
      this.arePicturesRead = isWhole && context.fileReader.isRandomAccess;
      const text = `the pictures of track ${track.number}, which can be found only in a whole file with random access`;
      if (this.arePicturesRead) await this.readPictures(pictures);
      else context.findings.unchecked.add(text);
    }
    pictures?.end(isWhole);
    if (isWhole) this.codedAudio?.end();
  }

  /** A second pass, for a track whose pictures are not its elements. */
  private async readPictures(pictures: PictureRules): Promise<void> {
    const { track } = this;
    const { fileReader, index, findings } = this.context;
    const wholeTrack = new Map([[track, { from: 0, to: Infinity }]]);
    const reader = await PacketReader.open(fileReader, wholeTrack, ({ payload, offset, position }) =>
      pictures.take({ data: payload.bytes, offset, position }),
    );
    // The reader splits a clip by its index only if it has found that the entries point at access units.
    const usesIndex = reader.essence instanceof ClipReader;
    if (track.wrapping === 'clip' && index.isPresent && !usesIndex) {
      const where = { offset: reader.essence.offset, track: track.number };
      findings.add('index-stream-offset', 'the index does not point at the access units of the clip', where);
    }
    while (!reader.essence.isDone) {
      await reader.advance();
      await index.runChecks(false);
    }
  }

  /** Undefined where it cannot be told. */
  get storedLength(): StoredLength | undefined {
    const { track, pictures, pcm, codedAudio } = this;
    const exactly = (length: number): StoredLength => ({ length, filledLength: length, tolerance: 0 });
    const countsSamples = ratioValue(track.editRate) > MAX_FRAME_RATE;
    if (pcm && (countsSamples || track.wrapping !== 'frame')) {
      // The last block of a fixed audio size may run past the picture.
      return track.wrapping === 'frame' || track.wrapping === 'clip' ? exactly(pcm.editUnitCount) : undefined;
    }
    if (codedAudio && countsSamples) {
      const rate = ratioValue(track.editRate);
      return { ...exactly(Math.round(codedAudio.seconds * rate)), tolerance: codedAudio.frameSeconds * rate };
    }
    if (pictures && isReframed(track)) return this.arePicturesRead ? exactly(pictures.editUnitCount) : undefined;
    if (track.wrapping !== 'frame') return undefined;
    const filledLength = this.lastFilled + 1 - (this.firstFilled ?? 0);
    // The last elements may be missing, their sound being in the element before.
    const soundLength = this.goesByPackage ? (codedAudio?.seconds ?? 0) * ratioValue(track.editRate) : 0;
    const length = Math.max(this.position + 1, Math.min(Math.round(soundLength), track.stored ?? 0));
    return { length, filledLength, tolerance: 0 };
  }

  /** Where elements are not edit units, a track lasts as long as its container, though its sound may end sooner. */
  private lengthBesideReference(length: number | undefined): StoredLength | undefined {
    if (length === undefined || !this.sharesEditUnits || this.pictures) return undefined;
    const soundLength = this.pcm?.editUnitCount ?? (this.codedAudio?.seconds ?? 0) * ratioValue(this.track.editRate);
    return { length, filledLength: Math.min(length, Math.floor(soundLength)), tolerance: 0 };
  }

  /** Call this once every index entry has been checked. `referenceLength` counts the container's edit units. */
  async finish(fileEnd: FileEnd, referenceLength: number | undefined): Promise<void> {
    const { pictures, pcm, codedAudio } = this;
    const { findings, fileReader, reference } = this.context;
    const { isWhole, isMetadataFinal } = fileEnd;
    const track = fileEnd.finalTrackOf(this.track);
    await pictures?.finish(fileReader, isWhole);
    pcm?.finish();
    this.ancillary?.finish();
    if (pcm || isMetadataFinal) checkPcmDescriptor(track, findings);
    if (isWhole && referenceLength) codedAudio?.checkExtent(referenceLength);
    if (!isMetadataFinal) return;

    if (pictures) checkPictureDescriptor(track, pictures.statistics, findings);
    checkSampleRate(track, findings);
    if (!isWhole) return;
    codedAudio?.checkDescriptor(track);
    const storedLength = this.storedLength ?? this.lengthBesideReference(referenceLength);
    if (!storedLength) return;
    const seconds = storedLength.length / ratioValue(track.editRate);
    const referenceSeconds = (referenceLength ?? 0) / ratioValue(reference.editRate);
    checkDurations(track, storedLength, seconds < referenceSeconds, findings);
    if (pictures) checkRollOut(track, storedLength, findings);
  }
}
