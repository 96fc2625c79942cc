import type { Reporter } from '../../core/diagnostics.js';
import { descriptionError, type BitstreamFilter } from '../bitstream-filter.js';
import { joinNalUnits, startsAsAnnexB } from '../nal/annex-b.js';
import { splitNalUnits } from '../nal/length-prefixed.js';
import { readAvcConfiguration, type AvcConfiguration } from './configuration-record.js';
import { avcNalType, AvcNalType } from './nal-header.js';

/** Makes a filter that turns length-prefixed AVC into a byte stream. Packets that are already one pass unchanged. */
export function createAnnexBFilter(reporter: Reporter): BitstreamFilter {
  let configuration: AvcConfiguration | undefined;
  return (data, description, isKey) => {
    if (description) {
      configuration = readAvcConfiguration(description);
      if (!configuration) {
        throw descriptionError(reporter, 'its description is not an AVC decoder configuration record');
      }
    }
    const nalUnits = configuration && splitNalUnits(data, configuration.lengthSize);
    if (!configuration || !nalUnits) {
      if (startsAsAnnexB(data)) return data;
      throw descriptionError(
        reporter,
        'a packet is neither Annex B nor NAL units with the lengths that its description gives',
      );
    }
    // Every key frame gets the parameter sets, so that decoding can start there.
    if (isKey || description) insertParameterSets(nalUnits, configuration.parameterSets);
    return joinNalUnits(nalUnits);
  };
}

/** Puts parameter sets at the front of an access unit that has none, but after its delimiter. */
function insertParameterSets(nalUnits: Uint8Array[], parameterSets: Uint8Array[]): void {
  const types = nalUnits.map((nalUnit) => avcNalType(nalUnit[0]));
  if (types.includes(AvcNalType.sps)) return;
  const index = types[0] === AvcNalType.accessUnitDelimiter ? 1 : 0;
  nalUnits.splice(index, 0, ...parameterSets);
}
