import type { Reporter } from '../../../core/diagnostics.js';
import { messageOf } from '../../../core/errors.js';
import type { ProgramStarter } from '../../../io/programs.js';
import type { AudioCodec } from '../../../media/audio-format.js';
import { loadAc3Decoder } from './ac3.js';
import type {
  DecoderProvider,
  FrameChunk,
  FrameDecoder,
  SoundChunk,
  SoundDecoder,
  SoundDecoderClass,
  SoundDecoderConfig,
} from './decoder.js';
import { findFfmpeg } from './ffmpeg.js';
import { loadMpegAudioDecoder } from './mpeg-audio.js';

/** Where decoders come from. */
export interface DecoderSources {
  /** The caller's, which is asked first. */
  readonly audioDecoder?: SoundDecoderClass;
  readonly startProgram?: ProgramStarter;
  /** Fires when the job ends, at the latest. */
  readonly signal?: AbortSignal;
}

const MPG123 = { name: 'mpg123-decoder', load: loadMpegAudioDecoder };
const EAC3 = { name: '@audio/decode-eac3', load: loadAc3Decoder };
const PACKAGES = { mp1: MPG123, mp2: MPG123, mp3: MPG123, ac3: EAC3, eac3: EAC3 };
/** mpg123's package keeps its WebAssembly in `String.raw` text, in which Bun 1.3 escapes whatever is not ASCII. */
const BUN_REMEDY = 'It does not run on Bun: use Node or Deno, or from a program pass a decoder as audioDecoder';

/** The caller's decoder if it takes the stream, and else our package. No package fits AAC, so it has other sources. */
export async function chooseDecoder(
  codec: AudioCodec,
  config: SoundDecoderConfig,
  sources: DecoderSources,
  reporter: Reporter,
): Promise<DecoderProvider> {
  const callerProvider = await providerOf(sources.audioDecoder, '`audioDecoder`', config);
  if (callerProvider) return callerProvider;
  if (codec === 'aac') return chooseAacDecoder(config, sources, reporter);
  const { name, load } = PACKAGES[codec];
  try {
    return await load();
  } catch (error) {
    const reason = `${codec} is decoded by the package ${name}, which did not load: ${JSON.stringify(messageOf(error))}`;
    const isSpoiltByBun = name === MPG123.name && 'Bun' in globalThis;
    const remedy = `Install ${name}; a web page needs a bundler or an import map to find it`;
    throw reporter.error('no-decoder', reason, isSpoiltByBun ? BUN_REMEDY : remedy);
  }
}

async function chooseAacDecoder(
  config: SoundDecoderConfig,
  { startProgram, signal }: DecoderSources,
  reporter: Reporter,
): Promise<DecoderProvider> {
  const { AudioDecoder } = globalThis as { AudioDecoder?: SoundDecoderClass };
  // WebCodecs rejects a configuration that it finds invalid.
  const runtimeProvider = await providerOf(AudioDecoder, 'WebCodecs', config).catch(() => undefined);
  const provider = runtimeProvider ?? (startProgram && (await findFfmpeg(startProgram, signal).catch(() => undefined)));
  if (provider) return provider;
  const remedy = startProgram
    ? 'Install FFmpeg, so that ffmpeg is on the PATH, or from a program pass a decoder as audioDecoder'
    : "Use a browser whose WebCodecs decodes AAC, or 'mxfkit/node' with ffmpeg on the PATH, or pass `audioDecoder`";
  throw reporter.error('no-decoder', 'the sound is AAC, and no decoder for it was found', remedy);
}

async function providerOf(
  Decoder: SoundDecoderClass | undefined,
  name: string,
  config: SoundDecoderConfig,
): Promise<DecoderProvider | undefined> {
  if (!Decoder) return undefined;
  const { supported } = await Decoder.isConfigSupported(config);
  return supported ? { name, create: (callbacks) => withRuntimeChunks(new Decoder(callbacks)) } : undefined;
}

/** The runtime's own decoder takes no other object than the runtime's chunk. */
function withRuntimeChunks(decoder: SoundDecoder): FrameDecoder {
  const { EncodedAudioChunk } = globalThis as { EncodedAudioChunk?: new (init: FrameChunk) => SoundChunk };
  if (!EncodedAudioChunk) return decoder;
  return {
    configure: (config) => decoder.configure(config),
    decode: (chunk) => decoder.decode(new EncodedAudioChunk(chunk)),
    flush: () => decoder.flush(),
    close: () => decoder.close(),
  };
}
