import { latin1 } from '../../core/bytes.js';
import {
  CcType,
  ccTypeOf,
  codesOf,
  Command,
  commandOf,
  isCea608,
  isControlCode,
  pairOf,
  SECOND_CHANNEL,
  type CaptionData,
} from './cc-data.js';
import { SECTION_HEADER_SIZE, SERVICE_ENTRY_SIZE } from './cdp.js';

/** One service of CEA-608 or CEA-708. */
export interface CaptionService {
  /** `CC1` to `CC4`, `T1` to `T4` or `XDS` of CEA-608, or `SERVICE1` to `SERVICE63` of CEA-708. */
  name: string;
  /** Where a CDP's service information gives it. */
  language?: string;
}

const FIRST_CONTROL_CODE = 0x1000;
const FIRST_XDS_CODE = 0x0100;
const TEXT_COMMANDS = [Command.textRestart, Command.resumeTextDisplay];
const CAPTION_COMMANDS = [
  Command.resumeCaptionLoading,
  Command.rollUp2,
  Command.rollUp3,
  Command.rollUp4,
  Command.resumeDirectCaptioning,
];

/** The first letters of the services' names, in the order in which they are listed. */
const NAME_ORDER = 'CTXS';

const PACKET_SIZE_MASK = 0x3f;
const MAX_PACKET_PAIRS = 64;
const BLOCK_SIZE_MASK = 0x1f;
const EXTENDED_SERVICE = 7;
const SERVICE_NUMBER_MASK = 0x3f;

/** Offsets in an entry of the service information, which is that of ATSC A/65 after one byte. */
const LANGUAGE_AT = 1;
const SERVICE_KIND_AT = 4;
const DIGITAL_CC = 0x80;

/** Finds the services in the caption data of frames that come in display order. */
export class ServiceFinder {
  private readonly languages = new Map<string, string | undefined>();
  /** The channels of CEA-608 that are in text mode, from 1. */
  private readonly textChannels = new Set<number>();
  /** The bytes of the DTVCC packet that is arriving. */
  private packet: number[] | undefined;

  get services(): CaptionService[] {
    const names = [...this.languages.keys()].sort(compareNames);
    return names.map((name) => {
      const language = this.languages.get(name);
      return language ? { name, language } : { name };
    });
  }

  add({ triplets, serviceInfo }: CaptionData): void {
    for (const triplet of triplets) {
      if (isCea608(triplet)) this.addPair(triplet);
      else this.addDtvcc(triplet);
    }
    if (serviceInfo) this.addServiceInfo(serviceInfo);
  }

  /** Says that the next frame does not follow the last. */
  interrupt(): void {
    this.packet = undefined;
  }

  private note(name: string, language?: string): void {
    this.languages.set(name, language ?? this.languages.get(name));
  }

  /** Characters belong to the channel of the control code before them, so those codes tell all. */
  private addPair(triplet: number): void {
    const codes = codesOf(triplet);
    const isField2 = ccTypeOf(triplet) === CcType.field2;
    if (codes < FIRST_CONTROL_CODE && codes >= FIRST_XDS_CODE && isField2) this.note('XDS');
    if (!isControlCode(triplet)) return;
    // Field 1 has channels 1 and 2, and field 2 has 3 and 4.
    const channel = (isField2 ? 3 : 1) + (codes & SECOND_CHANNEL ? 1 : 0);
    const command = commandOf(triplet) ?? 0;
    if (TEXT_COMMANDS.includes(command)) this.textChannels.add(channel);
    if (CAPTION_COMMANDS.includes(command)) this.textChannels.delete(channel);
    this.note(this.textChannels.has(channel) ? `T${channel}` : `CC${channel}`);
  }

  private addDtvcc(triplet: number): void {
    if (ccTypeOf(triplet) === CcType.dtvccStart) this.packet = [];
    const { packet } = this;
    if (!packet) return;
    packet.push(pairOf(triplet) >> 8, triplet & 0xff);
    // A packet_size_code of 0 stands for the longest packet.
    const pairCount = packet[0] & PACKET_SIZE_MASK || MAX_PACKET_PAIRS;
    if (packet.length < 2 * pairCount) return;
    this.packet = undefined;
    this.addServiceBlocks(packet);
  }

  /** Notes the service of each block in a packet (CEA-708 6.2). A null header ends the blocks. */
  private addServiceBlocks(packet: readonly number[]): void {
    for (let at = 1; at < packet.length;) {
      const header = packet[at++];
      const size = header & BLOCK_SIZE_MASK;
      let number = header >> 5;
      if (number === EXTENDED_SERVICE) number = packet[at++] & SERVICE_NUMBER_MASK;
      at += size;
      if (number === 0 || size === 0 || at > packet.length) return;
      this.note(`SERVICE${number}`);
    }
  }

  /** An entry for line 21 names only a field, and its language has no meaning (A/65 6.9.2). */
  private addServiceInfo(section: Uint8Array): void {
    for (let at = SECTION_HEADER_SIZE; at < section.length; at += SERVICE_ENTRY_SIZE) {
      const kind = section[at + SERVICE_KIND_AT];
      const number = kind & SERVICE_NUMBER_MASK;
      const language = latin1(section, at + LANGUAGE_AT, 3).toLowerCase();
      if (kind & DIGITAL_CC && number > 0) {
        this.note(`SERVICE${number}`, /^[a-z]{3}$/.test(language) ? language : undefined);
      }
    }
  }
}

/** Names of one kind differ only in their numbers, so the shorter has the lower. */
function compareNames(a: string, b: string): number {
  const byKind = NAME_ORDER.indexOf(a[0]) - NAME_ORDER.indexOf(b[0]);
  if (byKind !== 0) return byKind;
  if (a.length !== b.length) return a.length - b.length;
  return a < b ? -1 : 1;
}
