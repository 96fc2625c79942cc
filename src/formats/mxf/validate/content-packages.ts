import { hexWord } from '../../../core/bytes.js';
import type { EssenceTrack } from '../demux/packages.js';
import type { Klv } from '../klv/klv.js';
import { decodeSystemPack, SYSTEM_PACK_NUMBER } from '../klv/system-item.js';
import { checkPackageKeys, ElementRules } from './elements.js';
import type { Findings, Where } from './findings.js';

/** Far more than the 127 elements of each of five items, each with its fill. */
const MAX_PACKETS_IN_PACKAGE = 2048;
/** Stands for a fill item in a list of track numbers. */
const FILL = -1;
const CONTINUITY_MASK = 0xffff;

/** A content package, as the index should give it. */
export interface ContentPackage {
  position: number;
  offset: number;
  streamOffset: number;
  /** Where each of its KLV packets starts, from its own start, and where the last one ends. */
  packetStarts: number[];
}

interface ContainerTraits {
  /** The file claims ST 379-2. */
  isConstrained: boolean;
  /** The tracks share an edit rate, so each package should have one element of each. */
  hasOneEditRate: boolean;
}

/** Checks the content packages of one essence container against the first (ST 379-2 sections 8 to 10). */
export class PackageRules {
  count = 0;
  hasSystemItem = false;
  private readonly elements: ElementRules;
  private current: ContentPackage | undefined;
  /** The last four bytes of each key in the current package, or FILL. */
  private keys: number[] = [];
  private first: { keys: number[]; offset: number } | undefined;
  private lastContinuity: number | undefined;

  constructor(
    private readonly findings: Findings,
    private readonly traits: ContainerTraits,
    /** Called with each package that has been read to its end. */
    private readonly onPackage: (contentPackage: ContentPackage) => void,
  ) {
    this.elements = new ElementRules(findings);
  }

  take(klv: Klv, value: Uint8Array, streamOffset: number, track: EssenceTrack | undefined): void {
    const key = klv.kind === 'fill' ? FILL : klv.trackNumber;
    // A package ends where its first key comes again.
    const startsPackage = key !== FILL && (!this.current || key === this.keys[0]);
    if (startsPackage) {
      this.closePackage(false);
      this.current = { position: this.count, offset: klv.offset, streamOffset, packetStarts: [0] };
      this.count++;
    }
    const { current } = this;
    if (!current) return;
    if (this.keys.length < MAX_PACKETS_IN_PACKAGE) {
      const streamEnd = streamOffset + klv.end - klv.offset;
      this.keys.push(key);
      current.packetStarts.push(streamEnd - current.streamOffset);
    }
    if (klv.kind === 'system') this.checkSystemItem(klv, value, current.position);
    else if (key !== FILL) this.elements.check(klv, track, current.position);
  }

  /** The last package of a file that is not whole may be cut short, so it is not checked. */
  finish(isWhole: boolean): void {
    if (isWhole) this.closePackage(true);
  }

  checkClip(): void {
    const { first, count } = this;
    const { isConstrained } = this.traits;
    if (!first) return;
    const elementCount = count * withoutFill(first.keys).length;
    // ST 381-1 allows one clip for each track, where ST 379-2 allows one in all.
    const hasTooMany = isConstrained ? elementCount > 1 : count > 1;
    if (!hasTooMany) return;
    const where = { offset: first.offset, isHarmless: !isConstrained };
    this.findings.add('clip-elements', `a clip-wrapped container holds ${elementCount} elements`, where);
  }

  private closePackage(isLast: boolean): void {
    const { current, keys, first } = this;
    if (!current) return;
    this.current = undefined;
    this.keys = [];
    this.onPackage(current);
    this.first ??= { keys, offset: current.offset };

    if (!this.traits.hasOneEditRate) return;
    const where = { offset: current.offset, editUnit: current.position, isHarmless: !this.traits.isConstrained };
    if (!first) checkPackageKeys(withoutFill(keys), where, this.findings);
    else if (!areEqual(keys, first.keys)) this.reportDifference(keys, first.keys, isLast, where);
  }

  private reportDifference(keys: number[], firstKeys: number[], isLast: boolean, where: Where): void {
    const { isConstrained } = this.traits;
    const own = describeKeys(keys);
    const usual = describeKeys(firstKeys);
    if (own !== usual) {
      // Added elements move the later ones from where the index puts them, whichever standard the file claims.
      const addsElements = own.startsWith(usual) && !isLast;
      const isHarmless = !isConstrained && !addsElements;
      this.findings.add('package-order', `it holds ${own}, and the first holds ${usual}`, { ...where, isHarmless });
    } else if (isConstrained && !this.hasSystemItem) {
      this.findings.add('fill-pattern', 'its fill items are not where the first has them', where);
    }
  }

  private checkSystemItem(klv: Klv, value: Uint8Array, editUnit: number): void {
    this.hasSystemItem = true;
    if (klv.trackNumber !== SYSTEM_PACK_NUMBER) return;
    const { continuity } = decodeSystemPack(value);
    const previous = this.lastContinuity;
    this.lastContinuity = continuity;
    // Some writers leave the count unchanged throughout.
    if (previous === undefined || continuity === previous) return;
    const expected = (previous + 1) & CONTINUITY_MASK;
    if (continuity === expected) return;
    const where = { offset: klv.offset, editUnit, subject: 'count' };
    this.findings.add('system-item', `its continuity count is ${continuity}, not ${expected}`, where);
  }
}

function withoutFill(keys: number[]): number[] {
  return keys.filter((key) => key !== FILL);
}

function describeKeys(keys: number[]): string {
  return withoutFill(keys).map(hexWord).join(' ');
}

function areEqual(a: number[], b: number[]): boolean {
  return a.length === b.length && a.every((key, index) => key === b[index]);
}
