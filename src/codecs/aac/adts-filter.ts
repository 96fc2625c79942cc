import { BitReader } from '../../core/bit-reader.js';
import { concat } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import { descriptionError, type BitstreamFilter } from '../bitstream-filter.js';
import { encodeAdtsHeader, fitsAdts, hasAdtsSyncWord } from './adts.js';
import { readAacConfig, type AacConfig } from './config.js';
import { hasLoasSyncWord } from './loas.js';

/** Makes a filter that gives raw AAC frames an ADTS header. Frames that are already ADTS or LOAS pass unchanged. */
export function createAdtsFilter(reporter: Reporter): BitstreamFilter {
  let config: AacConfig | undefined;
  return (data, description) => {
    if (description) config = readAacConfig(new BitReader(description));
    if (hasAdtsSyncWord(data, 0)) return data;
    if (!config) {
      if (hasLoasSyncWord(data, 0)) return data;
      throw descriptionError(reporter, 'a packet is raw AAC, and nothing says how it is configured');
    }
    if (!fitsAdts(config, data.length)) {
      const { coreType, sampleRate, channelConfiguration } = config;
      throw reporter.error(
        'unsupported-format',
        `ADTS cannot hold this AAC (object type ${coreType}, ${sampleRate} Hz, channel configuration ${channelConfiguration})`,
        'Encode it as AAC-LC or HE-AAC with a standard layout, or give it as LOAS',
      );
    }
    return concat([encodeAdtsHeader(config, data.length), data]);
  };
}
