import { CDP_COUNTER_RANGE, cdpOf, cdpRateOf, type Cdp, type CdpRate } from '../../../codecs/captions/cdp.js';
import {
  AncCoding,
  AncType,
  ancTypeOf,
  ancWordsOf,
  decodeAncElement,
  formatAncType,
  sampleCapacityOf,
  type AncPacket,
} from '../../../codecs/st436/packets.js';
import { HORIZONTAL_FLAG, measureElement } from '../../../codecs/st436/syntax.js';
import { counted } from '../../../core/diagnostics.js';
import { formatRatio } from '../../../core/rational.js';
import type { EssenceTrack } from '../demux/packages.js';
import type { Findings, Where } from './findings.js';

/** Checks the elements of an ST 436 track of ancillary data, and the CDPs among its packets (ST 334-2). */
export class AncillaryRules {
  private readonly rate: CdpRate | undefined;
  /** The latest CDP, and the latest element. */
  private previous: { counter: number; editUnit: number } | undefined;
  private lastWhere: Required<Pick<Where, 'offset' | 'editUnit' | 'track'>> | undefined;

  constructor(
    private readonly track: EssenceTrack,
    private readonly findings: Findings,
  ) {
    this.rate = cdpRateOf(track.editRate);
  }

  take(element: Uint8Array, offset: number, editUnit: number): void {
    const where = { offset, editUnit, track: this.track.number };
    this.lastWhere = where;
    if (element.length === 0) return;
    const packets = decodeAncElement(element);
    if (!packets) {
      const isCut = measureElement(element, 0) === 'incomplete';
      const text = isCut ? 'an element ends within the packets that it counts' : 'the header of a packet is damaged';
      return this.findings.add('ancillary-element', text, where);
    }
    const cdps = packets.filter((packet) => this.checkPacket(packet, where) && ancTypeOf(packet) === AncType.cdp);
    // Captions in two languages may each have a line of their own, and their own counter.
    const onFirstLine = cdps.filter(({ line }) => line === cdps[0].line);
    if (onFirstLine.length > 1) {
      this.findings.add('caption-sequence', `a frame has ${onFirstLine.length} CDPs on line ${cdps[0].line}`, where);
    }
    for (const packet of cdps) {
      const cdp = cdpOf(packet);
      if (!cdp) this.findings.add('caption-packet', 'a packet of type 61/01 does not begin as a CDP does', where);
      if (cdp) this.checkCdp(cdp, where);
      if (cdp && packet.line === cdps[0].line) this.checkSequence(cdp, where);
    }
  }

  finish(): void {
    const { previous, lastWhere } = this;
    if (previous && lastWhere && lastWhere.editUnit > previous.editUnit) {
      this.reportMissing(lastWhere.editUnit - previous.editUnit, { ...lastWhere, editUnit: previous.editUnit + 1 });
    }
  }

  /** Returns whether the packet is whole. */
  private checkPacket(packet: AncPacket, where: Where): boolean {
    const { findings } = this;
    const { wrapping, coding, sampleCount, payload } = packet;
    if (coding < AncCoding.luma8 || (wrapping & ~HORIZONTAL_FLAG) === 0) {
      const text = `a packet has wrapping type ${wrapping} and sample coding ${coding}, which are not for ancillary data`;
      findings.add('ancillary-element', text, { ...where, subject: 'types' });
      return false;
    }
    if (sampleCount > sampleCapacityOf(packet)) {
      const text = `a packet counts ${sampleCount} samples, and its payload has ${payload.length} bytes`;
      findings.add('ancillary-element', text, { ...where, subject: 'samples' });
      return false;
    }
    if (ancWordsOf(packet)) return true;
    const text = `a packet of type ${formatAncType(ancTypeOf(packet))} has fewer words than its data count says`;
    findings.add('ancillary-element', text, { ...where, subject: 'words' });
    return false;
  }

  private checkCdp({ fault, rate, ccCount }: Cdp, where: Where): void {
    const { findings, track } = this;
    if (fault) findings.add('caption-packet', `a CDP ${fault}`, where);
    // A track whose edit units are fields may have the CDPs of their frames.
    const isFrameRate = rate !== undefined && rate.ccCount === 2 * (this.rate?.ccCount ?? 0) && track.hasFieldUnits;
    if (!rate) {
      findings.add('caption-packet', 'a CDP has a reserved code for its frame rate', { ...where, subject: 'rate' });
    } else if (rate !== this.rate && !isFrameRate) {
      const text = `a CDP is for ${formatRatio(rate.rate)} frames a second, and the track has ${formatRatio(track.editRate)}`;
      findings.add('caption-rate', text, where);
    } else if (ccCount !== undefined && ccCount !== rate.ccCount) {
      const text = `a CDP has a cc_count of ${ccCount}, and its frame rate calls for ${rate.ccCount}`;
      findings.add('caption-rate', text, { ...where, subject: 'count' });
    }
  }

  private checkSequence({ counter }: Cdp, where: Where & { editUnit: number }): void {
    const { previous } = this;
    const { editUnit } = where;
    this.previous = { counter, editUnit };
    if (!previous) return;
    const missingCount = editUnit - previous.editUnit - 1;
    if (missingCount > 0) {
      this.reportMissing(missingCount, { ...where, editUnit: previous.editUnit + 1 });
    } else if (counter !== (previous.counter + 1) % CDP_COUNTER_RANGE) {
      const text = `the sequence counter of the CDPs goes from ${previous.counter} to ${counter}`;
      this.findings.add('caption-sequence', text, { ...where, subject: 'counter' });
    }
  }

  private reportMissing(frameCount: number, where: Where): void {
    const text = `there is no CDP for ${counted(frameCount, 'frame')}, though earlier frames have one`;
    this.findings.add('caption-sequence', text, { ...where, subject: 'missing' });
  }
}
