// The guide's S3 target, as it is printed, against a mock. No SDK is loaded, and nothing reaches a network.
import { expect, test } from 'vitest';
import { MemoryTarget, MxfWriter, openMxf, remux, wrap } from 'mxfkit/node';
import { bytesOf, digest, expectClean, unwrapped } from '../support/jobs.js';
import { S3_RECIPE } from '../support/manual.js';
import { MockS3 } from '../support/s3.js';
import { fixturePath, mpeg2, mpeg2Units, wav, XDCAM } from '../support/streams.js';

const AsyncFunction = (async () => {}).constructor;
const PART_SIZE = 16 * 2 ** 20;
const SAMPLES_PER_FRAME = 1920;

/** Runs the recipe with its two imports replaced, and gives what it defines and the client that it made. */
async function runRecipe() {
  const imports = S3_RECIPE.code.match(/^import .*\n/gm);
  expect(imports).toEqual(["import { S3 } from '@aws-sdk/client-s3';\n", "import { wrap } from 'mxfkit/node';\n"]);
  const body = S3_RECIPE.code.replace(imports.join(''), '');
  const s3 = new MockS3();
  const S3 = function () {
    return s3;
  };
  const wrapFixture = (name, ...rest) => wrap(fixturePath(name), ...rest);
  const recipe = new AsyncFunction('S3', 'wrap', `${body}\nreturn s3Target;`);
  return { s3Target: await recipe(S3, wrapFixture), s3 };
}

const { s3Target, s3: recipeClient } = await runRecipe();

/** 252 frames and 37 MB, so that XDCAM HD's second body partition lies beyond the first part. */
const GOPS = Array(21).fill('IPBBPBBPBBPB');
const LARGE = { ...XDCAM, closed: () => true, sizeOf: () => 140_000 };
const inputs = [mpeg2(GOPS, LARGE), wav(252 * SAMPLES_PER_FRAME)];

async function uploaded(job, s3 = new MockS3()) {
  await job(await s3Target(s3, 'bucket', 'key'));
  expect(s3.uploads.size).toBe(0);
  return s3.objects.get('bucket/key');
}

test('the recipe uploads a file smaller than a part', async () => {
  const object = recipeClient.objects.get('my-bucket/capture.mxf');
  await expectClean(object);
  expect((await openMxf(object)).tracks.map(({ codec }) => codec)).toEqual(['mpeg2', 'pcm']);
});

test('the first part goes last, and two buffers serve all the parts', async () => {
  const s3 = new MockS3();
  await uploaded((target) => wrap(inputs, target), s3);
  expect(s3.partsSent).toEqual([2, 3, 1]);
  expect([...s3.buffers].map(({ byteLength }) => byteLength)).toEqual([PART_SIZE, PART_SIZE]);
});

test.each([
  ['wrap', (target) => wrap(inputs, target, { reproducible: true })],
  ['a clip', (target) => wrap(inputs[0], target, { reproducible: true, wrapping: 'clip' })],
  ['remux to MOV', (target) => remux(inputs[0], target, { format: 'mov', duration: 252 })],
])('the object of %s has the bytes that a file gets', async (_, job) => {
  const file = new MemoryTarget();
  await job(file);
  expect(digest(await uploaded(job))).toBe(digest(bytesOf(file)));
});

test('XDCAM HD is valid, though its later partitions cannot be rewritten', async () => {
  const profile = 'rdd9';
  const object = await uploaded((target) => wrap(inputs, target, { profile }));
  await expectClean(object, { profile });
  expect(digest((await unwrapped(object, { tracks: [1] }))[0])).toBe(digest(inputs[0]));
});

test('MxfWriter may be given packets while a part is sent', async () => {
  const object = await uploaded(async (target) => {
    const writer = new MxfWriter(target, { editRate: 25 });
    const track = writer.addVideoTrack({ codec: 'mpeg2' });
    const added = [];
    for (const unit of mpeg2Units(GOPS, LARGE)) {
      added.push(track.add(unit));
      await new Promise(setImmediate);
    }
    await Promise.all(added);
    await writer.finalize();
  });
  expect(digest((await unwrapped(object))[0])).toBe(digest(inputs[0]));
});

test.each([PART_SIZE, PART_SIZE + 1, 2 * PART_SIZE])('%i bytes in one chunk arrive whole', async (size) => {
  const bytes = inputs[0].subarray(0, size);
  const object = await uploaded(async (target) => {
    await target.write([bytes]);
    await target.close();
  });
  expect(digest(object)).toBe(digest(bytes));
});

test('any other write beyond the first part is an error', async () => {
  const target = await s3Target(new MockS3(), 'bucket', 'key');
  expect(() => target.overwrite(new Uint8Array(8), PART_SIZE - 4)).toThrow('larger than PART_SIZE');
});

test.each([
  ['a later part fails', ({ PartNumber }) => PartNumber === 2],
  ['the first part fails', ({ PartNumber }) => PartNumber === 1],
  ['completing fails', ({ MultipartUpload }) => MultipartUpload !== undefined],
])('the upload is aborted when %s', async (_, fails) => {
  const s3 = new MockS3((_, request) => {
    if (fails(request)) throw new Error('InternalError');
  });
  await expect(wrap(inputs, await s3Target(s3, 'bucket', 'key'))).rejects.toThrow('InternalError');
  expect([s3.objects.size, s3.uploads.size]).toEqual([0, 0]);
});

test('the upload is aborted when the input is refused, or the job is cancelled', async () => {
  const cancelling = new AbortController();
  const s3 = new MockS3((operation) => operation === 'uploadPart' && cancelling.abort());
  const refused = wrap(Buffer.from('This is no video.'), await s3Target(s3, 'bucket', 'refused'));
  await expect(refused).rejects.toMatchObject({ code: 'unknown-format' });
  const cancelled = wrap(inputs, await s3Target(s3, 'bucket', 'cancelled'), { signal: cancelling.signal });
  await expect(cancelled).rejects.toMatchObject({ name: 'AbortError' });
  await expect.poll(() => [s3.uploadCount, s3.objects.size, s3.uploads.size]).toEqual([2, 0, 0]);
});

test('the mock refuses a short part that is not the last, and parts out of order', async () => {
  const s3 = new MockS3();
  const upload = { Bucket: 'bucket', Key: 'key' };
  Object.assign(upload, await s3.createMultipartUpload(upload));
  const send = async (PartNumber, Body) => ({ PartNumber, ...(await s3.uploadPart({ ...upload, PartNumber, Body })) });
  const short = await send(1, new Uint8Array(5 * 2 ** 20 - 1));
  const enough = await send(2, new Uint8Array(5 * 2 ** 20));
  const complete = (Parts) => s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } });
  await expect(complete([short, enough])).rejects.toThrow('EntityTooSmall');
  await expect(complete([enough, short])).rejects.toThrow('InvalidPartOrder');
});
