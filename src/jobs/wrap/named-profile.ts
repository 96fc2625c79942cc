import { invalidArgument } from '../../core/errors.js';
import { channelsOfRequestedLayout } from '../../formats/mxf/descriptive/checks.js';
import { textOf } from '../../formats/mxf/descriptive/field-values.js';
import { shimNameOf } from '../../formats/mxf/descriptive/frameworks.js';
import { SHIM_NAME } from '../../formats/mxf/descriptive/request.js';
import type { MxfSource } from '../../formats/mxf/metadata/source.js';
import type { Profile } from '../../formats/mxf/profile.js';
import type { OutputPlan } from '../../media/muxer.js';
import { referenceProgramOf, type Program } from '../../media/stream.js';
import type { AudioRequest } from '../../transforms/pcm/track-plan.js';
import { audioSettingsOf, type AudioOptions } from './audio-options.js';
import type { Settings } from './options.js';

/** The ShimName that the caller's metadata gives. */
export function requestedShim({ metadata }: Settings): string | undefined {
  return textOf(metadata?.values.get(SHIM_NAME));
}

/** The form of the caller's profile for the shim that the metadata names, or else that the input has. */
export function shimVariant(inputs: readonly Program[], settings: Settings): Profile {
  const { profile } = settings;
  const { native } = referenceProgramOf(inputs);
  const inherited = native?.format === 'mxf' ? shimNameOf((native as MxfSource).preface) : undefined;
  return profile.variantOfShim?.(requestedShim(settings) ?? inherited) ?? profile;
}

/** What the options and the profile ask of the sound, now that the inputs have shown their shim. */
export function audioRequestFor(inputs: readonly Program[], settings: Settings): AudioRequest {
  const { audio, metadata: rules } = shimVariant(inputs, settings);
  if (!audio) return settings.audioRequest;
  // Silent channels make up the count that an AudioTrackLayout needs.
  const needed = rules && settings.metadata && channelsOfRequestedLayout(settings.metadata, rules);
  const channelCounts = audio.channelCounts.filter((count) => count >= (needed ?? 0));
  const fitsSoundToProfile = settings.audioRequest.rules !== undefined;
  const options: AudioOptions = { ...settings, audio: fitsSoundToProfile ? 'pcm' : 'copy' };
  return audioSettingsOf(options, { ...audio, channelCounts }).audioRequest;
}

/** The form of the caller's profile that suits the picture. Its KAG may differ from the one that the options were checked against. */
export function namedVariant(plan: OutputPlan, settings: Settings): Profile {
  const variant = settings.profile.variantOfPicture?.(plan) ?? shimVariant(plan.inputs, settings);
  const { kag, title } = variant.fixedLayout ?? {};
  if (kag !== undefined && settings.kag !== undefined && settings.kag !== kag) {
    throw invalidArgument(`\`kag: ${settings.kag}\` cannot go with ${title}, which fixes the layout.`);
  }
  return variant;
}
