import { MxfError, placePrefix, type MxfErrorCode, type Place } from './errors.js';

/** Something that a job survived, changed or left out. Repeats of one kind in one place are merged. */
export interface Diagnostic extends Place {
  severity: 'error' | 'warning' | 'info';
  /** A stable name for the kind of finding; docs/errors.md lists them. */
  code: string;
  /** Describes the first occurrence, place included. */
  message: string;
  /** How many times it occurred. */
  count: number;
  /** The byte offset of the last occurrence, when there were several. */
  lastOffset?: number;
}

/** Collects a job's diagnostics in bounded memory, and raises its errors, for one file or one stream of it. */
export class Reporter {
  /** How many times this reporter itself has been told something. */
  total = 0;

  constructor(
    readonly file?: string,
    private readonly subject = '',
    private readonly found = new Map<string, Diagnostic>(),
  ) {}

  get diagnostics(): Diagnostic[] {
    return [...this.found.values()];
  }

  /** A reporter for another file that adds to the same list. */
  forFile(file: string | undefined): Reporter {
    return new Reporter(file, '', this.found);
  }

  /** A reporter whose warnings are dropped, for a pass that another will repeat. */
  muted(): Reporter {
    return new Reporter(this.file, this.subject);
  }

  /** A reporter for one stream or track of this file. */
  about(subject: string): Reporter {
    return new Reporter(this.file, `${subject}: `, this.found);
  }

  warn(code: string, text: string, offset?: number): void {
    this.add('warning', code, text, offset);
  }

  inform(code: string, text: string, offset?: number): void {
    this.add('info', code, text, offset);
  }

  error(code: MxfErrorCode, reason: string, remedy: string, offset?: number): MxfError {
    return new MxfError(code, this.subject + reason, remedy, { file: this.file, offset });
  }

  private add(severity: Diagnostic['severity'], code: string, text: string, offset: number | undefined): void {
    this.total++;
    const key = `${this.file}\0${this.subject}\0${code}`;
    const earlier = this.found.get(key);
    if (earlier) {
      earlier.count++;
      if (offset !== undefined) earlier.lastOffset = offset;
      return;
    }
    const place = { file: this.file, offset };
    this.found.set(key, { severity, code, message: placePrefix(place) + this.subject + text, count: 1, ...place });
  }
}

/** `1 byte`, `2 bytes`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
