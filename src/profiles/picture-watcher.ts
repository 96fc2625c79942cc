import type { Rational } from '../core/rational.js';
import { StreamStatistics } from '../formats/mxf/mappings/stream-statistics.js';
import type { CodedPicture, VideoFormat } from '../media/video-format.js';
import { formatFaults, gopFaults, gopsOfStream, summariesOfStream, type PictureRules } from './picture-rules.js';

/** What a picture shows to be wrong, in words. */
export interface Verdict {
  /** A fault that ends the file. */
  readonly refused?: string;
  /** A fault that is only reported, and only once. */
  readonly doubted?: string;
}

const NOTHING_WRONG: Verdict = {};

/** Holds the pictures of a stream against a profile's rules while they are written. */
export class PictureWatcher {
  private readonly statistics = new StreamStatistics();
  private readonly reported = new Set<string>();
  private format: VideoFormat | undefined;
  private scanCount = 0;
  private hasGap = false;
  /** Counts from the last I picture or the last gap. */
  private unbrokenGopLength = 0;

  constructor(
    private readonly rules: PictureRules,
    private readonly editRate: Rational,
  ) {}

  /** Takes each edit unit's picture in turn, or undefined where it has none. */
  add(picture: CodedPicture | undefined): Verdict {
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
    const ofFormat = isChanged ? this.formatFaults() : [];
    const gops = gopsOfStream(statistics);
    const ofGops = gopFaults(rules, gops);
    if (ofFormat.length === 0 && ofGops.length === 0) return NOTHING_WRONG;

    // A dropout may take an I picture with it, and so join two GOPs. That must not end a recording.
    const ofCoding = this.hasGap
      ? gopFaults(rules, { closed: gops.closed, maxLength: this.unbrokenGopLength })
      : ofGops;
    const refused = rules.toleratesChanges ? ofCoding : [...ofFormat, ...ofCoding];
    if (refused.length > 0) return { refused: refused.join('; ') };
    const ofGaps = ofGops.map((fault) => `pictures are missing, so that ${fault}`);
    const doubted = [...ofFormat, ...ofGaps].filter((fault) => !this.reported.has(fault));
    for (const fault of doubted) this.reported.add(fault);
    return { doubted: doubted.join('; ') || undefined };
  }

  private formatFaults(): string[] {
    const summaries = summariesOfStream(this.statistics, this.editRate);
    return [...new Set(summaries.flatMap((summary) => formatFaults(this.rules, summary)))];
  }
}
