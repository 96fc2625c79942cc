import type { Rational } from '../core/rational.js';
import { StreamStatistics } from '../formats/mxf/mappings/stream-statistics.js';
import type { CodedPicture, VideoFormat } from '../media/video-format.js';
import { formatFaults, gopFaults, gopsOfStream } from './picture-faults.js';
import type { PictureRules } from './picture-rules.js';
import { summariesOfStream } from './picture-summary.js';

/** What a picture shows to be wrong, in words. */
export interface PictureFaults {
  /** A fault that ends the file. */
  readonly error?: string;
  /** A fault that is only reported, and only once. */
  readonly warning?: string;
}

const NOTHING_WRONG: PictureFaults = {};

/** Checks the pictures of a stream against a profile's rules while they are written. */
export class PictureWatcher {
  private readonly statistics = new StreamStatistics();
  private readonly reported = new Set<string>();
  private format: VideoFormat | undefined;
  private scanCount = 0;
  private hasGap = false;
  /** How many pictures have come since the last I picture or the last gap. */
  private unbrokenGopLength = 0;

  constructor(
    private readonly rules: PictureRules,
    private readonly editRate: Rational,
  ) {}

  /** Takes each edit unit's picture in turn, or undefined where it has none. */
  add(picture: CodedPicture | undefined): PictureFaults {
    const { statistics, rules } = this;
    if (!picture) {
      this.hasGap = true;
      this.unbrokenGopLength = 0;
      return NOTHING_WRONG;
    }
    statistics.add(picture);
    this.unbrokenGopLength = picture.type === 'I' ? 1 : this.unbrokenGopLength + 1;
    const isChanged = picture.format !== this.format || statistics.scans.size !== this.scanCount;
    this.format = picture.format;
    this.scanCount = statistics.scans.size;
    const faultsOfFormat = isChanged ? this.formatFaults() : [];
    const gops = gopsOfStream(statistics);
    const faultsOfGops = gopFaults(rules, gops);
    if (faultsOfFormat.length === 0 && faultsOfGops.length === 0) return NOTHING_WRONG;

    // A dropout may take an I picture with it, and so join two GOPs. That must not end a recording.
    const faultsOfCoding = this.hasGap
      ? gopFaults(rules, { closed: gops.closed, maxLength: this.unbrokenGopLength })
      : faultsOfGops;
    const errors = rules.toleratesChanges ? faultsOfCoding : [...faultsOfFormat, ...faultsOfCoding];
    if (errors.length > 0) return { error: errors.join('; ') };

    const faultsOfGaps = faultsOfGops.map((fault) => `pictures are missing, so that ${fault}`);
    const warnings = [...faultsOfFormat, ...faultsOfGaps].filter((fault) => !this.reported.has(fault));
    for (const fault of warnings) this.reported.add(fault);
    return warnings.length > 0 ? { warning: warnings.join('; ') } : NOTHING_WRONG;
  }

  private formatFaults(): string[] {
    const summaries = summariesOfStream(this.statistics, this.editRate);
    return [...new Set(summaries.flatMap((summary) => formatFaults(this.rules, summary)))];
  }
}
