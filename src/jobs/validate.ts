import { Findings, type Finding } from '../formats/mxf/validate/findings.js';
import { checkFile } from '../formats/mxf/validate/validator.js';
import type { Source } from '../io/source.js';
import type { KernelName } from '../kernel/kernel.js';
import { profileNamed, type ProfileName } from '../profiles/profiles.js';
import type { JobOptions } from './job.js';
import { contextOf } from './read/open.js';

export interface ValidateOptions extends JobOptions {
  /** A delivery profile, whose rules are added. */
  profile?: ProfileName;
}

export interface ValidationReport {
  /** It has no error. Warnings do not count. */
  valid: boolean;
  /** Which rules it was judged by: the older ones, unless it claims ST 379-2. */
  standard: 'ST 379-2' | 'ST 379-1';
  /** Errors first, each kind in the order of the file. */
  diagnostics: Finding[];
  /** What could not be checked, in words. */
  unchecked: string[];
  kernel: KernelName;
}

/** Validates an open source. */
export async function validateSource(
  source: Source,
  { profile: profileName, kernel: choice, signal, onProgress }: ValidateOptions,
): Promise<ValidationReport> {
  const profile = profileNamed(profileName);
  const context = contextOf(source, { kernel: choice, signal });
  const findings = new Findings();
  const kernel = context.newKernel();
  const onRead = (bytesRead: number, editUnits: number): void =>
    onProgress?.({ bytesRead, totalBytes: source.size, bytesWritten: 0, editUnits });
  const isConstrained = await checkFile(context, {
    findings,
    kernel,
    profile,
    onRead,
  });
  const diagnostics = findings.list;
  return {
    valid: diagnostics.every(({ severity }) => severity !== 'error'),
    standard: isConstrained ? 'ST 379-2' : 'ST 379-1',
    diagnostics,
    unchecked: [...findings.unchecked],
    kernel: kernel.name,
  };
}
