import type { Source } from '../../../io/source.js';
import { measureTracks, probeEssence } from './essence-probe.js';
import { readFileLayout, type MxfFileReader, type ReadContext } from './file-reader.js';
import type { EssenceTrack } from './packages.js';
import { groupsOf } from './seek.js';

/** Opens the file that a locator names, or declines to. */
export type Resolver = (locator: string) => Promise<Source | undefined>;

/** A track of the file, and the file that has its essence. A track that could not be followed has neither. */
export interface ResolvedTrack {
  track: EssenceTrack;
  fileReader: MxfFileReader | undefined;
}

/** A file and the external files that it refers to. */
export class OpenFile {
  readonly resolved: ResolvedTrack[];
  private readonly sources: Source[] = [];

  constructor(readonly main: MxfFileReader) {
    this.resolved = main.composition.tracks.map((track) => ({
      track,
      fileReader: track.bodySid === 0 ? undefined : main,
    }));
  }

  static async open(context: ReadContext, resolver?: Resolver): Promise<OpenFile> {
    return OpenFile.around(await openFileReader(context), resolver);
  }

  static async around(main: MxfFileReader, resolver?: Resolver): Promise<OpenFile> {
    const file = new OpenFile(main);
    try {
      for (const resolved of file.resolved.filter(({ fileReader }) => !fileReader))
        await file.follow(resolved, resolver);
      return file;
    } catch (error) {
      await file.closeExternal();
      throw error;
    }
  }

  /** The given tracks, in groups that one scan each can serve. */
  groups(resolved: readonly ResolvedTrack[]): [MxfFileReader, EssenceTrack[]][] {
    const fileReaders = [...new Set(resolved.flatMap(({ fileReader }) => fileReader ?? []))];
    return fileReaders.flatMap((fileReader) => {
      const tracks = resolved.filter((one) => one.fileReader === fileReader).map(({ track }) => track);
      return groupsOf(fileReader, tracks).map((group): [MxfFileReader, EssenceTrack[]] => [fileReader, group]);
    });
  }

  async closeExternal(): Promise<void> {
    for (const source of this.sources.splice(0)) await source.close?.();
  }

  /** Only one step is taken: what an external file refers to in turn is not followed. */
  private async follow(resolved: ResolvedTrack, resolver: Resolver | undefined): Promise<void> {
    const { context } = this.main;
    const { number, locators, packageUid, trackId, origin, duration, name } = resolved.track;
    for (const locator of locators) {
      const source = await resolver?.(locator);
      if (!source) continue;
      this.sources.push(source);
      const fileReader = await openFileReader({
        ...context,
        source,
        reporter: context.reporter.forFile(source.name),
        isRecovering: false,
      });
      const track = fileReader.composition.tracks.find(
        (other) => other.packageUid === packageUid && other.trackId === trackId && other.bodySid !== 0,
      );
      if (track)
        return void Object.assign(resolved, {
          fileReader,
          track: Object.assign(track, { number, origin, duration, name }),
        });
    }
    const text = `its essence is in ${locators.map((locator) => JSON.stringify(locator)).join(' or ')}, which is missing, not beside this file, or not the file meant`;
    context.reporter.about(`track ${number}`).warn('track-unavailable', text);
  }
}

async function openFileReader(context: ReadContext): Promise<MxfFileReader> {
  const fileReader = await readFileLayout(context, { keepsStart: false, findsEnd: true });
  await probeEssence(fileReader);
  if (fileReader.isRandomAccess) await measureTracks(fileReader);
  return fileReader;
}

/** The file name in a locator that names a file in the same folder, and nothing else. */
export function siblingName(locator: string): string | undefined {
  try {
    const name = decodeURIComponent(locator.replace(/^\.\//, ''));
    return /[/\\:\0]|^\.{0,2}$/.test(name) ? undefined : name;
  } catch {
    return undefined;
  }
}
