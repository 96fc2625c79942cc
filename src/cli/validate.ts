import { Option, type Command } from 'commander';
import { MxfError, validate, type Finding, type ValidateOptions, type ValidationReport } from '../node.js';
import { inputOf, kernelOption, type CommonFlags } from './arguments.js';
import { plural } from './format.js';
import { withProgress } from './progress.js';
import { print, printError, printJson } from './terminal.js';

export function addValidateCommand(program: Command): void {
  program
    .command('validate')
    .summary('check MXF files against the standards and their own bitstreams')
    .description(
      'Check MXF files against ST 377-1, ST 379-2, ST 381-1 and ST 381-2. The exit status is 1 if any has an error.',
    )
    .argument('<file...>', 'files or URLs; - is standard input')
    .addOption(new Option('--profile <name>', 'rdd9 adds the rules of XDCAM HD').choices(['op1a', 'rdd9']))
    .addOption(kernelOption())
    .option('--json', 'print the report as JSON; for several files, a list of reports')
    .option('-q, --quiet', 'print only files that are not valid, and only their errors')
    .action(run);
}

async function run(files: string[], { json, quiet, ...options }: ValidateOptions & CommonFlags): Promise<void> {
  const reports: object[] = [];
  for (const file of files) {
    try {
      const report = await withProgress(quiet, (onProgress) => validate(inputOf(file), { ...options, onProgress }));
      if (!report.valid) process.exitCode = 1;
      reports.push({ file, ...report });
      if (!json && !(quiet && report.valid)) print(reportLines(file, report, quiet));
    } catch (error) {
      // One file that cannot be read does not stop the others.
      if (!(error instanceof MxfError)) throw error;
      process.exitCode = 1;
      const { code, message } = error;
      reports.push({
        file,
        valid: false,
        diagnostics: [{ severity: 'error', code, message, count: 1 }],
        unchecked: ['everything'],
      });
      printError(`error: ${message}`);
    }
  }
  if (json) printJson(files.length === 1 ? reports[0] : reports);
}

function reportLines(
  file: string,
  { valid, diagnostics, unchecked, standard }: ValidationReport,
  isQuiet = false,
): string[] {
  const [errors, warnings] = ['error', 'warning'].map((kind) =>
    diagnostics.filter(({ severity }) => severity === kind),
  );
  const counts = [
    errors.length && plural(errors.length, 'error'),
    warnings.length && plural(warnings.length, 'warning'),
  ];
  return [
    `${file}: ${[valid ? `valid by ${standard}` : 'not valid', ...counts].filter(Boolean).join(', ')}`,
    ...(isQuiet ? errors : diagnostics).flatMap(findingLines),
    ...(isQuiet ? [] : unchecked.map((text) => `  not checked: ${text}`)),
  ];
}

function findingLines({
  severity,
  rule,
  clause,
  message,
  offset,
  editUnit,
  lastEditUnit = editUnit,
  count,
  track,
}: Finding): string[] {
  const units =
    editUnit !== undefined &&
    (lastEditUnit === editUnit ? `edit unit ${editUnit}` : `edit units ${editUnit} to ${lastEditUnit}`);
  const place = [track && `track ${track}`, units, `byte ${offset}`, count > 1 && `${count} times`].filter(Boolean);
  return [`  ${severity} ${rule} (${clause}): ${place.join(', ')}`, `    ${message}`];
}
