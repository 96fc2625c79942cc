import { BitReader } from '../core/bit-reader.js';
import { concat } from '../core/bytes.js';
import type { Reporter } from '../core/diagnostics.js';
import { AAC_SAMPLE_RATES, adtsHeader, readAacConfig, type AacConfig } from './aac/syntax.js';
import { joinNalUnits, readAvcConfiguration, splitNalUnits } from './avc/length-prefixed.js';

/** Turns packets as WebCodecs and MP4 have them into the self-contained streams that MXF holds. */
export type BitstreamFilter = (data: Uint8Array, description: Uint8Array | undefined, isKey: boolean) => Uint8Array;

const SPS = 7;
const DELIMITER = 9;
const MAX_ADTS_PAYLOAD = 2 ** 13 - 8;
const DESCRIBE_IT = "Pass the encoder's metadata, or its description, with the first packet";

/** MPEG-1, MPEG-2 and MPEG-4 Visual have their sequence headers for a description. */
export function prependDescription(data: Uint8Array, description: Uint8Array | undefined): Uint8Array {
  return description ? concat([description, data]) : data;
}

export function createAnnexBFilter(reporter: Reporter): BitstreamFilter {
  let configuration: ReturnType<typeof readAvcConfiguration>;
  return (data, description, isKey) => {
    if (description && !(configuration = readAvcConfiguration(description))) {
      throw reporter.error('damaged-input', 'its description is not an AVC decoder configuration record', DESCRIBE_IT);
    }
    const units = configuration && splitNalUnits(data, configuration.lengthSize);
    if (!units) {
      if (data[0] === 0 && data[1] === 0 && (data[2] === 1 || (data[2] === 0 && data[3] <= 1))) return data;
      throw reporter.error(
        'damaged-input',
        'a packet is neither Annex B nor NAL units with the lengths that its description gives',
        DESCRIBE_IT,
      );
    }
    const types = units.map((unit) => unit[0] & 0x1f);
    // Every key picture gets the parameter sets, so that decoding can start there.
    if ((isKey || description) && !types.includes(SPS))
      units.splice(types[0] === DELIMITER ? 1 : 0, 0, ...configuration!.parameterSets);
    return joinNalUnits(units);
  };
}

export function createAdtsFilter(reporter: Reporter): BitstreamFilter {
  let config: AacConfig | undefined;
  return (data, description) => {
    if (description) config = readAacConfig(new BitReader(description));
    const isAdts = data[0] === 0xff && (data[1] & 0xf6) === 0xf0;
    if (isAdts || (!config && data[0] === 0x56 && data[1] >= 0xe0)) return data;
    if (!config)
      throw reporter.error('damaged-input', 'a packet is raw AAC, and nothing says how it is configured', DESCRIBE_IT);
    const { coreType, sampleRate, channelConfiguration: channels, samples } = config;
    if (
      coreType < 1 ||
      coreType > 4 ||
      !AAC_SAMPLE_RATES.includes(sampleRate) ||
      channels < 1 ||
      channels > 7 ||
      samples !== 1024 ||
      data.length > MAX_ADTS_PAYLOAD
    ) {
      const reason = `ADTS cannot hold this AAC (object type ${coreType}, ${sampleRate} Hz, channel configuration ${channels})`;
      throw reporter.error(
        'unsupported-format',
        reason,
        'Encode it as AAC-LC or HE-AAC with a standard layout, or give it as LOAS',
      );
    }
    return concat([adtsHeader(config, data.length), data]);
  };
}
