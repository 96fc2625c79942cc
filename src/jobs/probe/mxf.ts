import { ElementReader } from '../../formats/mxf/demux/element-reader.js';
import { startOf } from '../../formats/mxf/demux/essence-reader.js';
import type { OpenFile } from '../../formats/mxf/demux/open.js';
import { findAncillaryDetails, type AncillaryDetails } from '../../formats/mxf/describe/ancillary-details.js';
import { findTimecodeBreaks } from '../../formats/mxf/describe/timecode-breaks.js';
import { withoutUndefined } from '../../formats/mxf/mappings/track-info.js';
import type { HashStarter } from '../../io/checksum.js';
import type { KernelName } from '../../kernel/kernel.js';
import { isSt436AncTrack } from '../../media/track.js';
import { describeFile, type MxfInfo } from '../read/mxf-info.js';
import { checksumsOfFile } from './checksums.js';

/** What an MXF file says of itself, with what only its essence shows: captions, timecode breaks and checksums. */
export async function describeMxf(
  file: OpenFile,
  kernel: KernelName,
  startHash: HashStarter | undefined,
): Promise<MxfInfo> {
  const checksums = startHash && (await checksumsOfFile(file, startHash));
  // A forward-only file can be read once: for its checksums, or else for its first ST 436 track.
  let hasBeenRead = file.resolved.some(({ fileReader }, index) => fileReader === file.main && checksums?.[index]);
  const ancillaryDetails: AncillaryDetails[] = [];
  for (const { fileReader, track } of file.resolved) {
    const isUnreadMain = fileReader === file.main && !hasBeenRead;
    const canRead = fileReader && (fileReader.isRandomAccess || isUnreadMain);
    ancillaryDetails.push(canRead ? await findAncillaryDetails(fileReader, track) : {});
    hasBeenRead ||= fileReader === file.main && isSt436AncTrack(track);
  }
  // A forward-only file is read through, since only its end tells its length.
  if (!file.main.isRandomAccess && !hasBeenRead) {
    const essence = new ElementReader(file.main, [], startOf(file.main));
    while (!essence.isDone) await essence.advance();
  }
  await findTimecodeBreaks(file.main);
  const info = describeFile(file, kernel);
  return {
    ...info,
    tracks: info.tracks.map((track, index) =>
      withoutUndefined({ ...track, ...ancillaryDetails[index], checksum: checksums?.[index] }),
    ),
  };
}
