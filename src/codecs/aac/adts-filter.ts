import { BitReader } from '../../core/bit-reader.js';
import { concat } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import { DESCRIBE_IT, type BitstreamFilter } from '../bitstream-filter.js';
import { adtsHeader } from './adts.js';
import { AAC_SAMPLE_RATES, readAacConfig, type AacConfig } from './config.js';

const MAX_ADTS_PAYLOAD = 2 ** 13 - 8;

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
