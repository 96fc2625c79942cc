// Writes the output, and shows what was made.
import { describeTrack, lengthText, PROFILE_NAMES } from './describe.js';
import { JobBar } from './job-bar.js';
import { renderDiagnostics } from './messages.js';
import { ReportView } from './report.js';
import { byId, bytes, factsOf, make, offerFiles } from './view.js';

const jobBar = new JobBar(byId('write-job'));
const reportView = new ReportView(byId('result-report'));
let written = [];

export const writtenFiles = () => written;

export function clearResult() {
  jobBar.cancel();
  reportView.clear();
  byId('result').hidden = true;
}

function renderTrack(track) {
  const checksum = track.checksum && make('div', {}, make('code', {}, track.checksum));
  return make('li', {}, describeTrack(track), checksum);
}

function showResult(request, result, seconds) {
  const { files, kernel, tracks, duration, editRate } = result;
  const size = files.reduce((sum, file) => sum + file.size, 0);
  const what = request.handle ? `${files[0].name}, ${bytes(size)},` : bytes(size);
  byId('result-text').textContent = `Wrote ${what} in ${seconds.toFixed(2)} s, on the ${kernel} kernel.`;
  offerFiles(byId('downloads'), request.handle ? [] : files);
  const facts = {
    Profile: PROFILE_NAMES[result.profile],
    Timecode: result.timecode,
    Duration: duration !== undefined && editRate && lengthText(result),
    'Pre-charge': result.preCharge,
    'Roll-out': result.rollOut,
  };
  byId('result-details').replaceChildren(
    factsOf(facts),
    make('ol', {}, ...tracks.map(renderTrack)),
    renderDiagnostics(result.diagnostics),
  );
  byId('open-result').hidden = request.format === 'scc' || request.format === 'mcc';
  byId('result').hidden = false;
  (byId('downloads').firstElementChild ?? byId('open-result')).focus();
}

/** An MXF file is then validated, by the profile that it turned out to have. */
export async function writeOutput(request) {
  clearResult();
  const startedAt = performance.now();
  const result = await jobBar.run('Writing', 'write', request);
  const seconds = (performance.now() - startedAt) / 1000;
  const [file] = result.files;
  const isMxf = request.format === 'mxf' || request.format === 'repair';
  if (isMxf)
    result.profile = request.outputOptions.profile ?? (await jobBar.run('Reading', 'probeFile', { file })).profile;
  written = result.files;
  showResult(request, result, seconds);
  if (isMxf) await reportView.validate(jobBar, file, result.profile);
}
