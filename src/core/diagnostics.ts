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

/** Finds the file that an offset lies in, where offsets count through several. */
export type Locator = (offset: number | undefined) => Place;

/** Collects a job's diagnostics in bounded memory, and raises its errors, for one file or one stream of it. */
export class Reporter {
  /** How many diagnostics were reported through this object, repeats included. Derived reporters count their own. */
  total = 0;

  constructor(
    readonly file?: string,
    /** The start of every message after its place, such as `track 2: `. */
    private readonly subjectPrefix = '',
    /** One diagnostic for each file, subject and code. The reporters of one job share the map. */
    private readonly merged = new Map<string, Diagnostic>(),
    private readonly locate?: Locator,
  ) {}

  get diagnostics(): Diagnostic[] {
    return [...this.merged.values()];
  }

  /** What it reports on, as a message would list it: `a.ts, stream 257`. */
  get subject(): string {
    return [this.file, this.subjectPrefix.replace(/: $/, '')].filter(Boolean).join(', ');
  }

  /** A reporter for another file that adds to the same list. */
  forFile(file: string | undefined): Reporter {
    return new Reporter(file, '', this.merged);
  }

  /** A reporter whose warnings are dropped, for a pass that another will repeat. */
  muted(): Reporter {
    return new Reporter(this.file, this.subjectPrefix, undefined, this.locate);
  }

  /** A reporter for one stream or track of this file. */
  about(subject: string): Reporter {
    return new Reporter(this.file, `${subject}: `, this.merged, this.locate);
  }

  /** The same reporter, for offsets that count through several files. */
  locatedBy(locate: Locator): Reporter {
    return new Reporter(this.file, this.subjectPrefix, this.merged, locate);
  }

  placeOf(offset: number | undefined): Place {
    return this.locate?.(offset) ?? { file: this.file, offset };
  }

  /** For a failure that cut the job short, though what it wrote is complete. */
  flagError(code: string, text: string, offset?: number): void {
    this.add('error', code, text, offset);
  }

  warn(code: string, text: string, offset?: number): void {
    this.add('warning', code, text, offset);
  }

  inform(code: string, text: string, offset?: number): void {
    this.add('info', code, text, offset);
  }

  /** Makes an error about this file and subject, for the caller to throw. */
  error(code: MxfErrorCode, reason: string, remedy: string, offset?: number): MxfError {
    return new MxfError(code, this.subjectPrefix + reason, remedy, this.placeOf(offset));
  }

  private add(severity: Diagnostic['severity'], code: string, text: string, offset: number | undefined): void {
    this.total++;
    const place = this.placeOf(offset);
    const key = `${place.file}\0${this.subjectPrefix}\0${code}`;
    const earlier = this.merged.get(key);
    if (earlier) {
      earlier.count++;
      if (offset !== undefined) earlier.lastOffset = place.offset;
      return;
    }
    const message = placePrefix(place) + this.subjectPrefix + text;
    this.merged.set(key, { severity, code, message, count: 1, ...place });
  }
}

/** A count with its noun: "1 byte", "2 bytes". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
