import { readdirSync, statSync, type Stats } from 'node:fs';
import { basename, dirname } from 'node:path';
import { invalidArgument } from '../../core/errors.js';
import { isUrlText, unwrittenProtocol } from '../failures.js';
import type { NumberedFiles, OpeningContext } from '../openers.js';
import { alreadyExists, refuseInput } from './regular-file-target.js';

const MIN_DIGITS = 3;
const MXF_EXTENSION = /\.mxf$/i;
/** What follows `NAME-` in the name of a file of a split, or of a sound file beside one. */
const NUMBERED_ENDING = /^(?<number>\d{3}|[1-9]\d{3,})(?<sound>-audio-\d+)?(?<extension>\.\w+)$/;

/** The files `NAME-001.mxf`, `NAME-002.mxf` and so on, for the path `NAME.mxf` or `NAME`. */
export class NumberedPaths implements NumberedFiles<string> {
  /** The path up to the number. */
  private readonly prefix: string;
  private readonly extension: string;

  constructor(private readonly path: string) {
    this.prefix = `${path.replace(MXF_EXTENSION, '')}-`;
    this.extension = MXF_EXTENSION.exec(path)?.[0] ?? '.mxf';
  }

  outputOf(number: number): string {
    return this.prefix + String(number).padStart(MIN_DIGITS, '0') + this.extension;
  }

  findReplaced(context: OpeningContext): string[] {
    if (isUrlText(this.path)) throw unwrittenProtocol(this.path);
    this.checkIsName();
    const existing = this.existingFiles();
    for (const { path } of existing) {
      if (!context.force) throw alreadyExists(path);
      const stats = statsIfAny(path);
      if (stats) refuseInput(stats, path, context);
    }
    return existing.filter(({ isSound }) => !isSound).map(({ path }) => path);
  }

  private checkIsName(): void {
    const stats = statsIfAny(this.path);
    const isName = stats ? stats.isFile() : basename(this.prefix) !== '-';
    if (isName) return;
    throw invalidArgument(
      `\`split\` names its files after the output, and "${this.path}" is a folder, a device or a pipe. ` +
        'Give a name such as folder/news.mxf.',
    );
  }

  /** In the order of their numbers. */
  private existingFiles(): { path: string; number: number; isSound: boolean }[] {
    const namePrefix = basename(this.prefix);
    const files = namesIn(dirname(this.prefix)).flatMap((name) => {
      const ending = name.slice(namePrefix.length);
      const parts = name.startsWith(namePrefix) ? NUMBERED_ENDING.exec(ending)?.groups : undefined;
      if (!parts) return [];
      const number = Number(parts.number);
      const isSound = parts.sound !== undefined;
      const isOurs = number > 0 && parts.extension === (isSound ? '.mxf' : this.extension);
      return isOurs ? { path: this.prefix + ending, number, isSound } : [];
    });
    return files.sort((a, b) => a.number - b.number || Number(a.isSound) - Number(b.isSound));
  }
}

// A folder that is missing or closed is reported when a file is opened in it. One that can be written to and not listed
// still serves, since each file is checked again then.

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

function statsIfAny(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}
