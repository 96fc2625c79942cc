import { hexWord } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { TrackType } from '../../../media/packet.js';
import type { Klv } from '../klv/klv.js';
import type { Partition } from './klv-reader.js';
import { ANY_BODY, type EssenceTrack } from './packages.js';

const MAX_ROUTES = 4096;

/** The type of track that an element's key names in its byte 13 (ST 379-2 Table 3, ST 385). A compound item is a picture's. */
export function typeOfElement(trackNumber: number): TrackType | undefined {
  const item = trackNumber >>> 24;
  return item > 0x18 ? undefined : (['video', 'audio', 'data', 'video'] as const)[(item & 0x0f) - 5];
}

/** Says which track an element belongs to. */
export class TrackMap {
  private readonly bodies = new Map<number, Map<number, EssenceTrack | undefined>>();
  private readonly bound = new Set<EssenceTrack>();

  constructor(
    private readonly tracks: readonly EssenceTrack[],
    private readonly reporter: Reporter,
  ) {}

  trackOf(klv: Klv, partition: Partition | undefined): EssenceTrack | undefined {
    if (klv.kind !== 'essence' && klv.kind !== 'encrypted') return undefined;
    if (partition?.pack.isGenericStream) return undefined;
    const bodySid = partition?.pack.bodySid ?? 0;
    let routes = this.bodies.get(bodySid);
    if (!routes && this.bodies.size < MAX_ROUTES) this.bodies.set(bodySid, (routes = new Map<number, EssenceTrack>()));
    const known = routes?.get(klv.trackNumber);
    if (known || !routes || routes.size >= MAX_ROUTES || routes.has(klv.trackNumber)) return known;
    const track = this.bind(klv, bodySid);
    routes.set(klv.trackNumber, track);
    if (track) this.bound.add(track);
    if (track?.bodySid === ANY_BODY && bodySid !== 0) track.bodySid = bodySid;
    return track;
  }

  private bind({ trackNumber, offset, kind }: Klv, bodySid: number): EssenceTrack | undefined {
    const internal = this.tracks.filter((track) => track.bodySid !== 0);
    const own = internal.filter((track) => track.bodySid === bodySid);
    const isOneContainer = internal.every((track) => track.bodySid === internal[0].bodySid);
    const candidates = own.length > 0 || !isOneContainer ? own : internal;
    const exact = candidates.filter((track) => track.trackNumber === trackNumber);
    if (exact.length > 0) return exact.find(({ type }) => type === typeOfElement(trackNumber)) ?? exact[0];

    const alike =
      candidates.length === 1 ? candidates : candidates.filter(({ type }) => type === typeOfElement(trackNumber));
    // An item with more elements than there are tracks has some that no track describes.
    const isExtra = candidates.length > 1 && ((trackNumber >> 16) & 0xff) > alike.length;
    const isOtherType = (typeOfElement(trackNumber) ?? alike[0]?.type) !== alike[0]?.type;
    const track = isExtra || isOtherType ? undefined : alike.find((other) => !this.bound.has(other));
    const name = `element ${hexWord(trackNumber)}`;
    if (!track) this.reporter.about(name).warn('element-unlisted', 'no track describes it, so it is not read', offset);
    else if (kind !== 'encrypted') {
      this.reporter
        .about(name)
        .warn('track-number-differs', `no track has its number; it is taken as track ${track.number}`, offset);
    }
    return track;
  }
}
