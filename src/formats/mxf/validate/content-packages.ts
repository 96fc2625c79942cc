import { hexWord } from '../../../core/bytes.js';
import type { EssenceTrack } from '../demux/packages.js';
import { typeOfElement } from '../demux/track-map.js';
import { KEY_SIZE, type Klv } from '../klv/klv.js';
import { decodeSystemPack, SYSTEM_PACK_NUMBER } from '../klv/system-item.js';
import { identifyEssence } from '../mappings/essence.js';
import { isMpegMapping, mpegElementType } from '../mappings/mapping.js';
import type { Findings, Where } from './findings.js';

/** Far more than the 127 elements of each of five items, each with its fill. */
const MAX_PARTS = 2048;
const FILL = -1;

/** A content package, as the index should give it. */
export interface ContentPackage {
  position: number;
  offset: number;
  streamOffset: number;
  /** Where each of its packets starts, from its own start, and where the last one ends. */
  starts: number[];
}

/** Checks the content packages of one essence container against the first (ST 379-2 sections 8 to 10). */
export class PackageRules {
  count = 0;
  hasSystemItem = false;
  private first: number[] | undefined;
  private current: ContentPackage | undefined;
  /** The last four bytes of each key in the package, and FILL for fill. */
  private keys: number[] = [];
  private readonly lengthSizes = new Map<number, number>();
  private continuity: number | undefined;
  private firstOffset = 0;

  /** `isRegular` says that its tracks share an edit rate, so that each package should have one element of each. */
  constructor(
    private readonly findings: Findings,
    private readonly isConstrained: boolean,
    private readonly isRegular: boolean,
    private readonly emit: (found: ContentPackage) => void,
  ) {}

  take(klv: Klv, value: Uint8Array, streamOffset: number, track: EssenceTrack | undefined): void {
    const key = klv.kind === 'fill' ? FILL : klv.trackNumber;
    if (key !== FILL && (!this.current || key === this.keys[0])) {
      this.close(false);
      this.current = { position: this.count++, offset: klv.offset, streamOffset, starts: [0] };
    }
    const { current } = this;
    if (!current) return;
    if (this.keys.length < MAX_PARTS) {
      this.keys.push(key);
      current.starts.push(streamOffset + klv.end - klv.offset - current.streamOffset);
    }
    if (klv.kind === 'system') this.checkSystemItem(klv, value);
    else if (key !== FILL) this.checkElement(klv, track);
  }

  /** `isCut` says that the file ends inside the last package. */
  close(isLast: boolean, isCut = false): void {
    const { current, keys, findings } = this;
    if (!current) return;
    [this.current, this.keys] = [undefined, []];
    if (isCut) return;
    this.emit(current);
    const where = { offset: current.offset, editUnit: current.position, isHarmless: !this.isConstrained };
    if (!this.first) return this.checkFirst((this.first = keys), where);
    const { first } = this;
    if (!this.isRegular || (keys.length === first.length && keys.every((key, index) => key === first[index]))) return;
    const [own, usual] = [keys, first].map((list) =>
      list
        .filter((key) => key !== FILL)
        .map(hexWord)
        .join(' '),
    );
    // A reader that goes by the index needs the same elements each time, whichever standard the file claims.
    if (own !== usual)
      findings.add('package-order', `it holds ${own}, and the first holds ${usual}`, {
        ...where,
        isHarmless: where.isHarmless && (isLast || usual.startsWith(own) || !own.startsWith(usual)),
      });
    else if (this.isConstrained && !this.hasSystemItem)
      findings.add('fill-pattern', 'its fill items are not where the first has them', where);
  }

  checkClip(): void {
    const elements = this.count * (this.first?.filter((key) => key !== FILL).length ?? 0);
    if (elements > 1 && (this.isConstrained || this.count > 1)) {
      this.findings.add('clip-elements', `a clip-wrapped container holds ${elements} elements`, {
        offset: this.firstOffset,
        isHarmless: !this.isConstrained,
      });
    }
  }

  private checkFirst(parts: number[], where: Where): void {
    const { findings } = this;
    this.firstOffset = where.offset;
    if (!this.isRegular) return;
    const keys = parts.filter((key) => key !== FILL);
    const items = keys.map((key) => key >>> 24);
    const isSystem = (item: number): boolean => (item & 0x0f) === 4;
    if (new Set(keys).size < keys.length)
      findings.add('package-order', 'a key occurs twice in one content package', where);
    if (items.some((item, index) => items.indexOf(item) < index && items[index - 1] !== item))
      findings.add('item-order', 'the elements of one item are not adjacent', where);
    if (items.some(isSystem) && !isSystem(items[0]))
      findings.add('item-order', 'the system item is not first', { ...where, subject: 'system' });
    else if (isSystem(items[0]) && ((keys[0] >> 8) & 0xff) !== 1)
      findings.add('system-item', 'the first system element does not have the identifier 01h', where);
    for (const key of keys.filter((candidate) => typeOfElement(candidate) && candidate >>> 24 >= 0x15)) {
      const siblings = keys.filter((other) => other >>> 24 === key >>> 24);
      const count = (key >> 16) & 0xff;
      if (count !== siblings.length)
        findings.add(
          'element-key',
          `element ${hexWord(key)} says that its item has ${count} elements, and it has ${siblings.length}`,
          where,
        );
      if ((key & 0x8080) !== 0 || siblings.some((other) => other !== key && (other & 0xff) === (key & 0xff))) {
        findings.add(
          'element-key',
          `the number of element ${hexWord(key)} is not unique in its item, or a byte is above 7Fh`,
          { ...where, subject: 'number' },
        );
      }
    }
  }

  private checkElement({ trackNumber, offset, valueOffset, kind }: Klv, track: EssenceTrack | undefined): void {
    const { findings, lengthSizes } = this;
    const size = valueOffset - offset - KEY_SIZE;
    const earlier = lengthSizes.get(trackNumber);
    if (earlier === size || kind === 'encrypted') return;
    if (lengthSizes.size < MAX_PARTS && earlier === undefined) lengthSizes.set(trackNumber, size);
    const where = { offset, editUnit: this.count - 1, track: track?.number };
    if (earlier === undefined && track?.trackNumber !== trackNumber) {
      const isHarmless = typeOfElement(trackNumber) === undefined;
      findings.add('element-track', `no track has the number of element ${hexWord(trackNumber)}`, {
        ...where,
        isHarmless,
      });
    }
    if (!track || !isMpegMapping(track.mapping)) return;
    const { wrapping } = identifyEssence(track.type, track.descriptor);
    const allowed = wrapping === 'frame' ? [4] : wrapping === 'clip' ? [8] : [4, 8];
    if (!allowed.includes(size) || earlier !== undefined)
      findings.add('element-length', `a length field has ${size} bytes, not ${earlier ?? allowed.join(' or ')}`, where);
    if (earlier !== undefined) return;
    if ((typeOfElement(trackNumber) ?? track.type) !== track.type)
      findings.add(
        'element-item',
        `a ${track.type} track has the ${typeOfElement(trackNumber)} element ${hexWord(trackNumber)}`,
        where,
      );
    if (((trackNumber >> 8) & 0xff) !== mpegElementType(wrapping) || wrapping !== track.wrapping) {
      findings.add(
        'element-wrapping',
        `the label says ${wrapping} wrapping, and element ${hexWord(trackNumber)} is not so`,
        where,
      );
    }
  }

  private checkSystemItem(klv: Klv, value: Uint8Array): void {
    this.hasSystemItem = true;
    if (klv.trackNumber !== SYSTEM_PACK_NUMBER) return;
    const { continuity } = decodeSystemPack(value);
    const expected =
      this.continuity === undefined || this.continuity === continuity ? continuity : (this.continuity + 1) & 0xffff;
    this.continuity = continuity;
    if (continuity !== expected)
      this.findings.add('system-item', `its continuity count is ${continuity}, not ${expected}`, {
        offset: klv.offset,
        editUnit: this.count - 1,
        subject: 'count',
      });
  }
}
