// What a response says of itself and of its file. Clauses are those of RFC 9110.

/** The bytes from `start` up to, and not including, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

/** What tells one version of a file from another (8.8). A server may give any of it, or none. */
export interface FileVersion {
  entityTag: string | undefined;
  lastModified: string | undefined;
  size: number | undefined;
}

const PARTIAL_CONTENT = 206;

export function isPartial({ status }: Response): boolean {
  return status === PARTIAL_CONTENT;
}

/** The lengths and ranges of a compressed response are not those of the file (8.4). */
export function isCompressed({ headers }: Response): boolean {
  const coding = headers.get('content-encoding') ?? '';
  return !/^(identity)?$/i.test(coding);
}

export function offersRanges({ headers }: Response): boolean {
  return /\bbytes\b/i.test(headers.get('accept-ranges') ?? '');
}

export function contentLengthOf(response: Response): number | undefined {
  const length = response.headers.get('content-length') ?? '';
  return /^\d+$/.test(length) && !isCompressed(response) ? Number(length) : undefined;
}

/** The part of the file that a 206 response holds (14.4). */
export function contentRangeOf(response: Response, requested: ByteRange): ByteRange {
  const match = /^bytes (\d+)-(\d+)/i.exec(response.headers.get('content-range') ?? '');
  if (match) return { start: Number(match[1]), end: Number(match[2]) + 1 };
  // A browser hides Content-Range from another origin unless its server exposes it.
  const length = contentLengthOf(response);
  return length === undefined ? requested : { start: requested.start, end: requested.start + length };
}

/** The size of the file, which ends the Content-Range of a 206 or a 416 response. */
export function completeLengthOf({ headers }: Response): number | undefined {
  const match = /\/(\d+)$/.exec(headers.get('content-range') ?? '');
  return match ? Number(match[1]) : undefined;
}

export function versionOf(response: Response): FileVersion {
  const { headers } = response;
  return {
    // A proxy may mark the same tag as weak.
    entityTag: headers.get('etag')?.replace(/^W\//, ''),
    lastModified: headers.get('last-modified') ?? undefined,
    size: isPartial(response) ? completeLengthOf(response) : contentLengthOf(response),
  };
}

/** Ranges may be joined only if they come from one version of the file (15.3.7.3). */
export function isOtherVersion(known: FileVersion, latest: FileVersion): boolean {
  const differs = (field: keyof FileVersion): boolean =>
    isStatedByBoth(field, known, latest) && known[field] !== latest[field];
  // Mirrors of one file may differ in its date, so the date counts only where there are no tags.
  return differs('size') || differs(isStatedByBoth('entityTag', known, latest) ? 'entityTag' : 'lastModified');
}

/** Whether the file is longer than it was, with no new tag to say that it is another. Only its bytes can tell then. */
export function mayHaveGrown(known: FileVersion, latest: FileVersion): boolean {
  const hasNewTag = isStatedByBoth('entityTag', known, latest) && known.entityTag !== latest.entityTag;
  return !hasNewTag && (latest.size ?? 0) > (known.size ?? Infinity);
}

function isStatedByBoth(field: keyof FileVersion, known: FileVersion, latest: FileVersion): boolean {
  return known[field] !== undefined && latest[field] !== undefined;
}

/** How long the server asks to be left alone, as seconds or as a date by its own clock (10.2.3). */
export function retryAfterMs({ headers }: Response): number {
  const value = headers.get('retry-after') ?? '';
  if (/^\d+$/.test(value)) return 1000 * Number(value);
  const serverTime = Date.parse(headers.get('date') ?? '');
  const now = Number.isNaN(serverTime) ? Date.now() : serverTime;
  return Math.max(0, Date.parse(value) - now) || 0;
}
