export { wrap } from './jobs/api.js';
export { MemoryTarget } from './io/target.js';
export { MxfError } from './core/errors.js';
export { VERSION } from './core/version.js';

export type { Diagnostic } from './core/diagnostics.js';
export type { MxfErrorCode } from './core/errors.js';
export type { Position } from './core/position.js';
export type { RateLike, Rational } from './core/rational.js';
export type { Input } from './io/inputs.js';
export type { Output } from './io/outputs.js';
export type { Source } from './io/source.js';
export type { Target } from './io/target.js';
export type { JobOptions, Progress } from './jobs/job.js';
export type { WrapOptions } from './jobs/wrap/options.js';
export type { WrapResult } from './jobs/wrap/recorder.js';
export type { Wrapping } from './mapping/mapping.js';
export type { TrackInfo } from './mapping/track-info.js';
