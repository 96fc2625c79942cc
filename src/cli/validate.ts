import type { Command } from 'commander';
import { validate, type Diagnostic, type Finding, type ValidateOptions, type ValidationReport } from '../node.js';
import { inputOf, kernelOption, profileOption, type PrintFlags } from './arguments.js';
import { reportUnreadable } from './diagnostics.js';
import { FAILURE } from './exit-status.js';
import { commaList, plural } from './format.js';
import { inputName } from './locations.js';
import { withProgress } from './progress.js';
import { print, printJson } from './terminal.js';
import { translateResult } from './translate.js';

type ValidateFlags = ValidateOptions & PrintFlags;

/** What `--json` prints of every file, even one that could not be read. */
interface FileReport {
  file: string;
  valid: boolean;
  diagnostics: Diagnostic[];
  unchecked: string[];
}

export function addValidateCommand(program: Command): void {
  program
    .command('validate')
    .summary('check MXF files against the standards and their own bitstreams')
    .description(
      'Check MXF files against ST 377-1, ST 379-2, ST 381-1 and ST 381-2. The exit status is 1 if any has an error.',
    )
    .argument('<file...>', 'files or URLs; - is standard input')
    .addOption(profileOption())
    .addOption(kernelOption())
    .option('--json', 'print the report as JSON; for several files, a list of reports')
    .option('-q, --quiet', 'print only files that are not valid, and only their errors')
    .action(runValidate);
}

async function runValidate(files: string[], flags: ValidateFlags, command: Command): Promise<void> {
  const reports: FileReport[] = [];
  for (const file of files) {
    // One file that cannot be read does not stop the others.
    const report = await validateFile(file, flags, command).catch((error) => unreadableReport(file, error, command));
    if (!report.valid) process.exitCode = FAILURE;
    reports.push(report);
  }
  if (flags.json) printJson(files.length === 1 ? reports[0] : reports);
}

async function validateFile(file: string, flags: ValidateFlags, command: Command): Promise<FileReport> {
  const { json, quiet, ...options } = flags;
  const result = await withProgress(quiet, (onProgress) => validate(inputOf(file), { ...options, onProgress }));
  const report = translateResult(result, command);
  const isSilent = json || (quiet && report.valid);
  if (!isSilent) print(reportLines(inputName(file), report, quiet));
  return { file: inputName(file), ...report };
}

function unreadableReport(file: string, error: unknown, command: Command): FileReport {
  return {
    file: inputName(file),
    valid: false,
    diagnostics: [reportUnreadable(error, command)],
    unchecked: ['everything'],
  };
}

function reportLines(file: string, report: ValidationReport, isQuiet = false): string[] {
  const { valid, diagnostics, unchecked, standard } = report;
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  const warnings = diagnostics.filter(({ severity }) => severity === 'warning');
  const verdict = commaList([
    valid ? `valid by ${standard}` : 'not valid',
    errors.length > 0 && plural(errors.length, 'error'),
    warnings.length > 0 && plural(warnings.length, 'warning'),
  ]);
  const title = `${file}: ${verdict}`;
  if (isQuiet) return [title, ...errors.flatMap(findingLines)];
  return [title, ...diagnostics.flatMap(findingLines), ...unchecked.map((text) => `  not checked: ${text}`)];
}

function findingLines(finding: Finding): string[] {
  const { severity, rule, clause, message, offset, count, track } = finding;
  const place = commaList([
    track && `track ${track}`,
    describeEditUnits(finding),
    `byte ${offset}`,
    count > 1 && `${count} times`,
  ]);
  return [`  ${severity} ${rule} (${clause}): ${place}`, `    ${message}`];
}

function describeEditUnits({ editUnit, lastEditUnit = editUnit }: Finding): string | undefined {
  if (editUnit === undefined) return undefined;
  return lastEditUnit === editUnit ? `edit unit ${editUnit}` : `edit units ${editUnit} to ${lastEditUnit}`;
}
