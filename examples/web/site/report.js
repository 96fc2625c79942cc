// A validation report, on the page and as files to save.
import { PROFILE_NAMES } from './describe.js';
import { renderMessage } from './messages.js';
import { counted, make, offerFiles, stemOf } from './view.js';

function verdictOf({ valid, standard, diagnostics }, profile) {
  const findings = diagnostics.length === 0 ? 'no findings' : counted(diagnostics.length, 'finding');
  const hasProfile = profile !== undefined && profile !== 'op1a';
  if (hasProfile) return `${valid ? 'Valid' : 'Not valid'} as ${PROFILE_NAMES[profile]}: ${findings}`;
  return `${valid ? `Valid by ${standard}` : 'Not valid'}: ${findings}`;
}

function placeOf({ clause, track, editUnit, lastEditUnit, offset, count }) {
  const parts = [
    clause,
    track && `track ${track}`,
    editUnit !== undefined && `edit unit ${editUnit}${lastEditUnit ? ` to ${lastEditUnit}` : ''}`,
    offset !== undefined && `byte ${offset}`,
    count > 1 && `${count} times`,
  ];
  return parts.filter(Boolean).join(', ');
}

/** The report as text, and as the JSON that `mxfkit validate --json` prints. */
function reportFiles(file, report, verdict) {
  const lines = [
    file.name,
    verdict,
    ...report.diagnostics.map(
      (finding) => `${finding.severity} ${finding.rule} (${placeOf(finding)}): ${finding.message}`,
    ),
    ...report.unchecked.map((text) => `Not checked: ${text}`),
  ];
  const json = JSON.stringify({ file: file.name, ...report }, undefined, 2);
  const name = `${stemOf(file)}-report`;
  return [new File([lines.join('\n'), '\n'], `${name}.txt`), new File([json, '\n'], `${name}.json`)];
}

function renderFinding(finding) {
  const { severity, rule, message } = finding;
  const kind = make('span', { className: 'severity' }, severity);
  const place = make('div', { className: 'quiet' }, `${rule}: ${placeOf(finding)}`);
  return make('li', { className: severity }, kind, ' ', ...renderMessage(message), place);
}

export class ReportView {
  #container;
  #links = make('span', { className: 'bar' });

  constructor(container) {
    this.#container = container;
  }

  clear() {
    this.#container.replaceChildren();
  }

  /** Validates a file as a job of `jobBar`, and shows the report. */
  async validate(jobBar, file, profile) {
    this.clear();
    const report = await jobBar.run('Validating', 'validateFile', { file, profile });
    const verdict = verdictOf(report, profile);
    const textOf = ({ name }) => (name.endsWith('.json') ? 'As JSON' : 'Save report');
    offerFiles(this.#links, reportFiles(file, report, verdict), textOf);
    const heading = make('h3', { className: report.valid ? 'verdict valid' : 'verdict' }, verdict);
    const unchecked = report.unchecked.map((text) => make('li', { className: 'quiet' }, `Not checked: ${text}`));
    this.#container.replaceChildren(
      make('div', { className: 'bar' }, heading, this.#links),
      make('ul', { className: 'findings' }, ...report.diagnostics.map(renderFinding), ...unchecked),
    );
  }
}
