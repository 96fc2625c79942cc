import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import { ROUTE_CALLER, ROUTE_DROP } from '../../kernel/tables.js';
import type { ServiceNames } from '../../media/demuxer.js';
import { decodeDvbText } from './dvb-text.js';
import { CRC_SIZE, isValidSection, readDescriptors, readField, SectionAssembler } from './section.js';
import type { TransportHeader } from './transport-header.js';
import { TransportParser } from './transport-parser.js';

const SDT_PID = 0x11;
/** The table of this transport stream. Another table_id describes the others of its network. */
const SDT_ACTUAL_TABLE_ID = 0x42;
/** From table_id to the byte after original_network_id. */
const SDT_HEADER_SIZE = 11;
/** From service_id to descriptors_loop_length. */
const SERVICE_HEADER_SIZE = 5;
const SERVICE_DESCRIPTOR = 0x48;

/** Reads the service description table (SDT) of ETSI EN 300 468 5.2.3, which gives programs their names. */
export class ServiceScan extends TransportParser {
  /** By service_id, which is the program's number. */
  readonly services = new Map<number, ServiceNames>();
  /** Every section of the table has been read. */
  isComplete = false;
  private readonly sectionNumbers = new Set<number>();
  private readonly sections = new SectionAssembler((section) => this.readSection(section));

  constructor(kernel: Kernel, reporter: Reporter, stride: number) {
    super(kernel, reporter, stride, ROUTE_DROP);
    this.setRoute(SDT_PID, ROUTE_CALLER);
  }

  protected expectsPid(pid: number): boolean {
    return pid === SDT_PID;
  }

  protected takePacket({ pid, hasError, payloadStart, end, isPayloadStart }: TransportHeader, offset: number): void {
    if (pid !== SDT_PID || hasError || payloadStart === end) return;
    this.sections.push(this.kernel.heap.bytes.subarray(payloadStart, end), isPayloadStart, offset);
  }

  private readSection(section: Uint8Array): void {
    if (section[0] !== SDT_ACTUAL_TABLE_ID || !isValidSection(section)) return;
    const currentNextIndicator = section[5] & 1;
    const sectionNumber = section[6];
    const lastSectionNumber = section[7];
    if (currentNextIndicator === 0) return;
    this.sectionNumbers.add(sectionNumber);
    this.isComplete = this.sectionNumbers.size > lastSectionNumber;

    let at = SDT_HEADER_SIZE;
    while (at + SERVICE_HEADER_SIZE + CRC_SIZE <= section.length) {
      const serviceId = readField(section, at, 16);
      const descriptorsLength = readField(section, at + 3, 12);
      const descriptors = readDescriptors(section, at + SERVICE_HEADER_SIZE, descriptorsLength);
      const service = descriptors.find(({ tag }) => tag === SERVICE_DESCRIPTOR);
      if (service && !this.services.has(serviceId)) this.services.set(serviceId, readServiceDescriptor(service.body));
      at += SERVICE_HEADER_SIZE + descriptorsLength;
    }
  }
}

/** The body is service_type, and then two texts that each follow their length (6.2.33). */
function readServiceDescriptor(body: Uint8Array): ServiceNames {
  const textAt = (at: number): string | undefined =>
    decodeDvbText(body.subarray(at + 1, at + 1 + body[at])) || undefined;
  const providerAt = 1;
  const nameAt = providerAt + 1 + body[providerAt];
  return { name: textAt(nameAt), provider: textAt(providerAt) };
}
