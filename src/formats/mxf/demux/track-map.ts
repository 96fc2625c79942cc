import { hexWord } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { TrackType } from '../../../media/packet.js';
import type { Klv } from '../klv/klv.js';
import type { Partition } from './klv-reader.js';
import { ANY_BODY, type EssenceTrack } from './packages.js';

/** The most containers, and the most track numbers in each, that are remembered. Damage can make any number. */
const MAX_REMEMBERED = 4096;

/**
 * By the item type, which is byte 13 of an element's key: 05h to 07h in the SDTI-CP form (ST 385), and 15h to 18h in the
 * generic container (ST 379-2 Table 3). A compound item is taken for video.
 */
const TYPES_BY_ITEM: Record<number, TrackType | undefined> = {
  0x05: 'video',
  0x06: 'audio',
  0x07: 'data',
  0x08: 'video',
  0x15: 'video',
  0x16: 'audio',
  0x17: 'data',
  0x18: 'video',
};

/** The four bytes of a track number, which are bytes 13 to 16 of an element's key (ST 379-2 10.3). */
export function splitTrackNumber(trackNumber: number): {
  itemType: number;
  elementCount: number;
  elementType: number;
  elementNumber: number;
} {
  return {
    itemType: trackNumber >>> 24,
    elementCount: (trackNumber >> 16) & 0xff,
    elementType: (trackNumber >> 8) & 0xff,
    elementNumber: trackNumber & 0xff,
  };
}

/** The type of track that an element's key names. */
export function typeOfElement(trackNumber: number): TrackType | undefined {
  return TYPES_BY_ITEM[trackNumber >>> 24];
}

/** The track for each track number that has been met in one container; undefined where no track fits. */
type TracksByNumber = Map<number, EssenceTrack | undefined>;

/** Says which track an element belongs to. The first element with a given key decides for all the rest. */
export class TrackMap {
  private readonly containers = new Map<number, TracksByNumber>();
  /** The tracks that some key has been matched to. */
  private readonly matched = new Set<EssenceTrack>();

  constructor(
    private readonly tracks: readonly EssenceTrack[],
    private readonly reporter: Reporter,
  ) {}

  trackOf(klv: Klv, partition: Partition | undefined): EssenceTrack | undefined {
    if (klv.kind !== 'essence' && klv.kind !== 'encrypted') return undefined;
    if (partition?.pack.isGenericStream) return undefined;
    const bodySid = partition?.pack.bodySid ?? 0;
    const byNumber = this.containers.get(bodySid) ?? this.addContainer(bodySid);
    if (!byNumber) return undefined;

    const known = byNumber.get(klv.trackNumber);
    if (known) return known;
    if (byNumber.has(klv.trackNumber) || byNumber.size >= MAX_REMEMBERED) return undefined;

    const track = this.match(klv, bodySid);
    byNumber.set(klv.trackNumber, track);
    if (!track) return undefined;
    this.matched.add(track);
    if (track.bodySid === ANY_BODY && bodySid !== 0) track.bodySid = bodySid;
    return track;
  }

  private addContainer(bodySid: number): TracksByNumber | undefined {
    if (this.containers.size >= MAX_REMEMBERED) return undefined;
    const byNumber: TracksByNumber = new Map();
    this.containers.set(bodySid, byNumber);
    return byNumber;
  }

  private match({ trackNumber, offset, kind }: Klv, bodySid: number): EssenceTrack | undefined {
    const candidates = this.tracksInContainer(bodySid);
    const sameNumber = candidates.filter((track) => track.trackNumber === trackNumber);
    if (sameNumber.length > 0) {
      return sameNumber.find(({ type }) => type === typeOfElement(trackNumber)) ?? sameNumber[0];
    }

    const track = this.matchByType(trackNumber, candidates);
    const reporter = this.reporter.about(`element ${hexWord(trackNumber)}`);
    if (!track) {
      reporter.warn('element-unlisted', 'no track describes it, so it is not read', offset);
    } else if (kind !== 'encrypted') {
      // The key of an encrypted element never holds a track number, so there the difference is no fault.
      reporter.warn('track-number-differs', `no track has its number; it is taken as track ${track.number}`, offset);
    }
    return track;
  }

  /** Where the metadata knows of one container only, its tracks are offered whatever BodySID the partition gives. */
  private tracksInContainer(bodySid: number): EssenceTrack[] {
    const internal = this.tracks.filter((track) => track.bodySid !== 0);
    const isOneContainer = internal.every((track) => track.bodySid === internal[0].bodySid);
    return isOneContainer ? internal : internal.filter((track) => track.bodySid === bodySid);
  }

  /** For an element whose number no track has: the first track of its type that has no elements yet. */
  private matchByType(trackNumber: number, candidates: readonly EssenceTrack[]): EssenceTrack | undefined {
    const type = typeOfElement(trackNumber);
    // A lone track also takes an element whose key names no type.
    const isLoneTrack = candidates.length === 1;
    const sameType = candidates.filter((track) => track.type === type || (isLoneTrack && type === undefined));
    // An item with more elements than there are tracks has some that no track describes.
    if (!isLoneTrack && splitTrackNumber(trackNumber).elementCount > sameType.length) return undefined;
    return sameType.find((track) => !this.matched.has(track));
  }
}
