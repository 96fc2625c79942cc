import { hexWord } from '../../../core/bytes.js';
import { Queue } from '../../../core/queue.js';
import { ratioValue, type Rational } from '../../../core/rational.js';
import type { Klv } from '../klv/klv.js';
import { isSystemPack, SYSTEM_PACK_SIZE } from '../klv/system-item.js';
import { dotted } from '../metadata/labels.js';
import type { SystemItems, SystemPackAt } from '../metadata/source.js';
import { HeldStreams } from './generic-streams.js';
import { metadataEndOf, type KlvReader, type ReadMode } from './klv-reader.js';
import type { EssenceTrack } from './packages.js';

/** The reader is never this many content packages ahead of the muxer, except while it looks for the start of a range. */
const MAX_LOGGED_PACKS = 2 ** 17;
/** A pack may be longer than ST 385 says, but one longer than this is damage. */
const MAX_PACK_SIZE = 2 ** 8;
/** Bytes 13 to 15 of the key of the package metadata set. Byte 16 counts its blocks. */
const PACKAGE_METADATA_NUMBER = 0x040102;
/** The size of a block that holds a UMID, which names the source and so has no place in a new file. */
const UMID_BLOCK_SIZE = 35;
/** Damage can make any number of keys. */
const MAX_NAMED_KEYS = 8;

/** Takes from a file's body what belongs to no track, as a reader passes it. */
export class BodyObserver {
  readonly systemItems = new SystemPackLog();
  /** The generic streams of a file that can be read only once. */
  readonly heldStreams: HeldStreams | undefined;
  readonly passedOver = new Set<string>();
  private readonly namedKeys = new Set<number>();
  private readonly framesPerEditUnit: number;
  private latestPack: Uint8Array | undefined;

  /** Only a reader of `track` is watched, and that track's positions are those of the system items. */
  constructor(
    readonly track: EssenceTrack,
    frameRate: Rational,
    isForwardOnly: boolean,
  ) {
    this.framesPerEditUnit = ratioValue(frameRate) / ratioValue(track.editRate);
    this.heldStreams = isForwardOnly ? new HeldStreams(this.passedOver) : undefined;
  }

  /** Undefined for a packet that is of no interest. */
  readModeOf(klv: Klv, reader: KlvReader): ReadMode | undefined {
    if (reader.partition?.pack.isGenericStream) return this.heldStreams?.readModeOf(klv, reader.partition);
    if (isPlausibleSystemPack(klv)) return 'whole';
    const isInBody = klv.offset >= metadataEndOf(reader.partition);
    const isUnknownPacket = klv.kind === 'other' && isInBody;
    const isFurtherSystemElement = klv.kind === 'system' && hasSystemMetadata(klv);
    if (isUnknownPacket || isFurtherSystemElement) this.notePassedOver(klv, reader);
    return undefined;
  }

  take(klv: Klv, value: Uint8Array, reader: KlvReader): void {
    this.heldStreams?.visit(klv, reader);
    if (isPlausibleSystemPack(klv) && value.length > 0) this.latestPack = value.slice(0, SYSTEM_PACK_SIZE);
  }

  /** The pack that has been read since the last element of the track that is followed. */
  takeSystemPack(track: EssenceTrack): Uint8Array | undefined {
    if (track !== this.track) return undefined;
    const pack = this.latestPack;
    this.latestPack = undefined;
    return pack;
  }

  /** `position` is that of the element that followed the pack. */
  logSystemPack(value: Uint8Array, position: number | undefined): void {
    if (position === undefined) return;
    this.systemItems.add({ frame: (position - this.track.origin) * this.framesPerEditUnit, value });
  }

  private notePassedOver(klv: Klv, reader: KlvReader): void {
    const { namedKeys } = this;
    if (namedKeys.has(klv.trackNumber) || namedKeys.size === MAX_NAMED_KEYS) return;
    namedKeys.add(klv.trackNumber);
    if (klv.kind === 'system') this.passedOver.add(`system item element ${hexWord(klv.trackNumber)}`);
    else this.passedOver.add(`the packets with key ${dotted(reader.keyOf(klv))}`);
  }
}

function isPlausibleSystemPack(klv: Klv): boolean {
  return isSystemPack(klv) && klv.end - klv.valueOffset <= MAX_PACK_SIZE;
}

function hasSystemMetadata({ trackNumber, valueOffset, end }: Klv): boolean {
  const isPackageMetadata = trackNumber >>> 8 === PACKAGE_METADATA_NUMBER;
  return end - valueOffset > (isPackageMetadata ? UMID_BLOCK_SIZE : 0);
}

/** The system metadata packs that have been read and not yet written. */
class SystemPackLog implements SystemItems {
  private readonly packs = new Queue<SystemPackAt>();

  get hasAny(): boolean {
    return this.packs.length > 0;
  }

  add(pack: SystemPackAt): void {
    const { packs } = this;
    // The search for a place to start may have read further than where reading then starts.
    if (packs.last && pack.frame < packs.last.frame) packs.clear();
    if (packs.length === MAX_LOGGED_PACKS) packs.shift();
    packs.push(pack);
  }

  nearest(frame: number): SystemPackAt | undefined {
    const { packs } = this;
    while (packs.length > 1 && packs.at(1)!.frame <= frame) packs.shift();
    return packs.at(0);
  }
}
