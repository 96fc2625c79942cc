import type { HashStarter } from '../../../io/checksum.js';
import type { Target } from '../../../io/target.js';
import type { MetadataRequest } from '../descriptive/request.js';
import type { Wrapping } from '../mappings/mapping.js';
import type { Profile } from '../profile.js';

/** The form of an MXF file. docs/wrappings.md describes each choice. */
export interface MxfMuxOptions {
  readonly profile: Profile;
  readonly wrapping: Wrapping;
  readonly mapping: 'es' | 'pes' | 'multiplex';
  /** Seconds in a body partition, or 0 for one partition. */
  readonly partition: number;
  readonly name?: string;
  readonly metadata?: MetadataRequest;
  readonly kag?: number;
  readonly systemItem?: boolean;
  readonly editUnit?: 'frame' | 'field';
  readonly constantSize?: boolean;
  readonly interleave?: 'timeline' | 'source';
  readonly prediction?: 'naive' | 'strict';
  readonly reproducible?: boolean;
  /** Given where each track is to have a checksum. */
  readonly startHash?: HashStarter;
  /** Opens the file of the nth sound track, from 1, where sound goes into files of its own. The job closes it. */
  readonly openSidecar?: (number: number) => Promise<{ name: string; target: Target }>;
}
