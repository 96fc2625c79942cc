import { packBits, type BitFields } from '../../core/bit-fields.js';
import { BitReader } from '../../core/bit-reader.js';
import { concat, NO_BYTES } from '../../core/bytes.js';
import { encodeAdtsHeader, fitsAdts, PROGRAM_CONFIG_ELEMENT } from './adts.js';
import { AAC_SAMPLE_RATES, ELEMENT_ID_BITS, readAacConfig, type AacConfig } from './config.js';

/** Front, side and back elements of the channel configurations that ADTS has no number for (Table 1.19). 2 is a pair. */
const LATER_CONFIGURATIONS: Record<number, number[][] | undefined> = {
  11: [[1, 2], [], [2, 1]],
  12: [[1, 2], [2], [2]],
};

/** Makes the ADTS headers for the raw frames of one AudioSpecificConfig. */
export class AdtsFramer {
  readonly config: AacConfig;
  /** The element that gives the channels where the header cannot. Empty where it can. */
  private readonly programConfig: Uint8Array;

  constructor(audioSpecificConfig: Uint8Array) {
    this.config = readAacConfig(new BitReader(audioSpecificConfig));
    const fields = storedProgramConfig(audioSpecificConfig, this.config) ?? impliedProgramConfig(this.config);
    this.programConfig = fields ? encodeProgramConfig(fields) : NO_BYTES;
  }

  /** Whether ADTS can describe such frames at all. */
  get fits(): boolean {
    return this.headerFor(0, true) !== undefined;
  }

  /** What goes before a raw frame of `size` bytes. Undefined where ADTS cannot hold it. */
  headerFor(size: number, isFirst: boolean): Uint8Array | undefined {
    const { config, programConfig } = this;
    if (programConfig.length === 0) return fitsAdts(config, size) ? encodeAdtsHeader(config, size) : undefined;
    const element = isFirst ? programConfig : NO_BYTES;
    if (!fitsAdts({ ...config, channelConfiguration: 1 }, element.length + size)) return undefined;
    return concat([encodeAdtsHeader({ ...config, channelConfiguration: 0 }, element.length + size), element]);
  }
}

/** The bits of the configuration's own program_config_element, up to its byte alignment. */
function storedProgramConfig(
  bytes: Uint8Array,
  { programConfigBits, channelConfiguration }: AacConfig,
): BitFields | undefined {
  if (channelConfiguration !== 0 || !programConfigBits) return undefined;
  const reader = new BitReader(bytes).skip(programConfigBits.start);
  const fields: BitFields = [];
  while (reader.position < programConfigBits.end) fields.push([reader.bits(1), 1]);
  return reader.overran ? undefined : fields;
}

/** A program_config_element (Table 4.2) with the elements of a channel configuration, and one LFE. */
function impliedProgramConfig({ channelConfiguration, coreType, sampleRate }: AacConfig): BitFields | undefined {
  const groups = LATER_CONFIGURATIONS[channelConfiguration];
  if (!groups) return undefined;
  const fields: BitFields = [
    [0, 4], // element_instance_tag
    [coreType - 1, 2],
    [AAC_SAMPLE_RATES.indexOf(sampleRate), 4],
  ];
  for (const { length } of groups) fields.push([length, 4]);
  fields.push([1, 2], [0, 10]); // one LFE; no data or coupling elements, and no mixdowns
  const elements = groups.flat();
  for (const [index, channels] of elements.entries()) {
    const tag = elements.slice(0, index).filter((earlier) => earlier === channels).length;
    fields.push([channels - 1, 1], [tag, 4]);
  }
  fields.push([0, 4]); // lfe_element_tag_select
  return fields;
}

/** The element as a raw data block begins with it: after its ID, aligned, and with an empty comment. */
function encodeProgramConfig(fields: BitFields): Uint8Array {
  return concat([packBits([[PROGRAM_CONFIG_ELEMENT, ELEMENT_ID_BITS], ...fields]), Uint8Array.of(0)]);
}
