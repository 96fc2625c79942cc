import type { Source } from '../io/source.js';
import { lookAtEssence, measureTracks } from './first-look.js';
import type { EssenceTrack } from './packages.js';
import { groupsOf } from './seek.js';
import { readStructure, type Context, type Structure } from './structure.js';

/** Opens the file that a locator names, or declines to. */
export type Resolver = (locator: string) => Promise<Source | undefined>;

/** A track of the file, and the file that has its essence. A track that could not be followed has neither. */
export interface Placed {
  track: EssenceTrack;
  structure: Structure | undefined;
}

/** A file and the external files that it refers to. */
export class OpenFile {
  readonly placed: Placed[];
  private readonly sources: Source[] = [];

  constructor(readonly main: Structure) {
    this.placed = main.composition.tracks.map((track) => ({
      track,
      structure: track.bodySid === 0 ? undefined : main,
    }));
  }

  static async open(context: Context, resolver?: Resolver): Promise<OpenFile> {
    return OpenFile.around(await openStructure(context), resolver);
  }

  static async around(main: Structure, resolver?: Resolver): Promise<OpenFile> {
    const file = new OpenFile(main);
    try {
      for (const placed of file.placed.filter(({ structure }) => !structure)) await file.follow(placed, resolver);
      return file;
    } catch (error) {
      await file.closeExternal();
      throw error;
    }
  }

  /** The given tracks, in groups that one scan each can serve. */
  groups(placed: readonly Placed[]): [Structure, EssenceTrack[]][] {
    const structures = [...new Set(placed.flatMap(({ structure }) => structure ?? []))];
    return structures.flatMap((structure) => {
      const tracks = placed.filter((one) => one.structure === structure).map(({ track }) => track);
      return groupsOf(structure, tracks).map((group): [Structure, EssenceTrack[]] => [structure, group]);
    });
  }

  async closeExternal(): Promise<void> {
    for (const source of this.sources.splice(0)) await source.close?.();
  }

  /** Only one step is taken: what an external file refers to in turn is not followed. */
  private async follow(placed: Placed, resolver: Resolver | undefined): Promise<void> {
    const { context } = this.main;
    const { number, locators, packageUid, trackId, origin, duration, name } = placed.track;
    for (const locator of locators) {
      const source = await resolver?.(locator);
      if (!source) continue;
      this.sources.push(source);
      const structure = await openStructure({
        ...context,
        source,
        reporter: context.reporter.forFile(source.name),
        isSalvaged: false,
      });
      const track = structure.composition.tracks.find(
        (other) => other.packageUid === packageUid && other.trackId === trackId && other.bodySid !== 0,
      );
      if (track)
        return void Object.assign(placed, {
          structure,
          track: Object.assign(track, { number, origin, duration, name }),
        });
    }
    const text = `its essence is in ${locators.map((locator) => JSON.stringify(locator)).join(' or ')}, which is missing, not beside this file, or not the file meant`;
    context.reporter.about(`track ${number}`).warn('track-unavailable', text);
  }
}

async function openStructure(context: Context): Promise<Structure> {
  const structure = await readStructure(context, { keepsStart: false, findsEnd: true });
  await lookAtEssence(structure);
  if (structure.isRandomAccess) await measureTracks(structure);
  return structure;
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
