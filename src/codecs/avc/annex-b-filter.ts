import type { Reporter } from '../../core/diagnostics.js';
import { DESCRIBE_IT, type BitstreamFilter } from '../bitstream-filter.js';
import { joinNalUnits, splitNalUnits } from '../nal/length-prefixed.js';
import { readAvcConfiguration } from './configuration-record.js';

const SPS = 7;
const DELIMITER = 9;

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
