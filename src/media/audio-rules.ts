/** What a delivery profile asks of sound. Sound that does not keep to it is converted until it does. */
export interface AudioRules {
  /** The profile's name in a message. */
  readonly title: string;
  readonly sampleRate: number;
  /** The bit depths allowed, in ascending order. All tracks must have the same one. */
  readonly bitDepths: readonly number[];
  /** How many channels there may be in all, in ascending order. */
  readonly channelCounts: readonly number[];
  /** A programme with no sound is given silence. */
  readonly needsSound: boolean;
  /** Each channel is stored as a track of its own. */
  readonly hasMonoTracks: boolean;
}
