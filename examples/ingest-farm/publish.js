// Moves a job's files into the output folder. Any attempt may do that, even beside another, and all publish the same files.
import { link, open, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { UnrecoverableError } from 'bullmq';
import { fingerprintOf } from './fingerprint.js';

/** Puts the files of a finished attempt on disk, and gives their fingerprints by name. */
export async function syncAndFingerprint(draftFolder) {
  const fingerprints = {};
  // A main file sorts after its sound files, so it appears only once they have.
  for (const name of (await readdir(draftFolder)).sort()) {
    const file = await open(join(draftFolder, name), 'r+');
    await file.sync().finally(() => file.close());
    fingerprints[name] = await fingerprintOf(join(draftFolder, name));
  }
  return fingerprints;
}

export async function publish({ draftFolder, fingerprints }, folder, isReplacing) {
  const missing = [];
  for (const [name, fingerprint] of Object.entries(fingerprints)) {
    const existing = await fingerprintOf(join(folder, name));
    if (existing === fingerprint) continue;
    if (existing !== undefined && !isReplacing) throw foreignFile(join(folder, name));
    missing.push(name);
  }
  for (const name of missing) {
    const output = join(folder, name);
    try {
      // Unlike a rename, a link never replaces: the output appears once, and whole.
      const putInPlace = isReplacing ? rename : link;
      await putInPlace(join(draftFolder, name), output);
    } catch (error) {
      const isPublishedByAnother = (await fingerprintOf(output)) === fingerprints[name];
      if (!isPublishedByAnother) throw error.code === 'EEXIST' ? foreignFile(output) : error;
    }
  }
}

/** Removes what every attempt of a job has left. */
export async function removeDrafts(folder, prefix) {
  const drafts = (await readdir(folder)).filter((name) => name.startsWith(prefix));
  for (const name of drafts) await rm(join(folder, name), { recursive: true, force: true });
}

function foreignFile(path) {
  return new UnrecoverableError(`${path} already exists, and this job did not write it`);
}
