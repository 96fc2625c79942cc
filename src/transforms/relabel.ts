import { counted } from '../core/diagnostics.js';
import { invalidArgument } from '../core/errors.js';
import type { Pending } from '../media/muxer.js';
import type { Presentation } from '../media/presentation.js';
import type { TimedProgram, TimedStream, TimedVideoStream } from '../media/timed.js';
import { withoutLanguage } from '../media/track.js';
import { DependentTransform } from './dependent-transform.js';
import { RelabelledStream, RelabelledVideo } from './relabelled-stream.js';

/** What a caller says of the tracks. It outranks what their containers and bitstreams say. */
export interface LabelRequest {
  /** For every picture track. */
  readonly presentation?: Presentation;
  /** One for each sound track, or one for all. A track whose entry is undefined keeps its own. */
  readonly languages?: readonly (string | undefined)[];
}

/** The stage that gives tracks the caller's labels. Their packets pass through untouched. */
export function relabel(input: TimedProgram, { presentation, languages }: LabelRequest): TimedProgram {
  if (!presentation && !languages) return input;
  const sounds = soundStreamsOf(input);
  checkLabelRequest({ presentation, languages }, input.video.length, sounds.length);

  const video = input.video.map((stream) => {
    if (!presentation) return stream;
    const { track } = stream;
    return new RelabelledVideo(stream, { ...track, presentation: { ...track.presentation, ...presentation } });
  });
  const dependent = input.dependent.map((stream) => {
    const index = sounds.indexOf(stream);
    const language = index < 0 ? undefined : languageAt(languages, index);
    if (language === undefined) return stream;
    const { track } = stream;
    return new RelabelledStream(stream, { ...track, language, name: withoutLanguage(track.name) });
  });
  return new RelabelledProgram(input, video, dependent);
}

export function soundStreamsOf({ dependent }: TimedProgram): TimedStream[] {
  return dependent.filter(({ track }) => track.type === 'audio');
}

/** Refuses labels for tracks that are not there. */
export function checkLabelRequest({ presentation, languages }: LabelRequest, pictures: number, sounds: number): void {
  if (presentation && pictures === 0) {
    throw invalidArgument(`\`${presentation.aspectRatio ? 'aspect' : 'afd'}\` is for a picture, and there is none.`);
  }
  if (languages) checkLanguageCount(languages.length, sounds);
}

/** The new language of the nth sound track, from 0. */
export function languageAt(languages: LabelRequest['languages'], index: number): string | undefined {
  return languages?.at(languages.length === 1 ? 0 : index);
}

function checkLanguageCount(count: number, trackCount: number): void {
  if (trackCount === 0) throw invalidArgument('`language` is for sound tracks, and there are none.');
  if (count === 1 || count === trackCount) return;
  const found = `\`language\` has ${count} languages, for ${counted(trackCount, 'sound track')}`;
  throw invalidArgument(`${found}. Give one for each, or one for all.`);
}

class RelabelledProgram extends DependentTransform {
  constructor(
    input: TimedProgram,
    private readonly relabelledVideo: readonly TimedVideoStream[],
    readonly dependent: readonly TimedStream[],
  ) {
    super(input);
  }

  override get video(): readonly TimedVideoStream[] {
    return this.relabelledVideo;
  }

  get readyUntil(): number {
    return this.input.readyUntil;
  }

  advance(): Pending | undefined {
    return this.input.advance();
  }
}
