// The key pictures of MPEG-1 and MPEG-2, from their DC coefficients. test/interop has FFmpeg judge the same forms.
import { describe, expect, test } from 'vitest';
import { openMxf } from 'mxfkit/node';
import { StripView, TILE_COUNT } from '../../examples/web/site/pictures-strip.js';
import { FLAT_FORMS, flatFrame, levelOf } from '../support/dc-streams.js';
import { withClips } from '../support/edit-list.js';
import { all, wrapped } from '../support/jobs.js';
import { index, pictures, sets } from '../support/mxf.js';
import { chunked, fixture, mpeg2 } from '../support/streams.js';

const CDCI_HEIGHT_TAGS = { stored: 0x3202, display: 0x3208, displayOffset: 0x320b };
const MPEG_VIDEO_DESCRIPTOR = 0x51;
const GREY = [130, 130, 130, 255];

const mxfOf = async (stream, options) => (await wrapped(stream, options)).file;
const trackOf = async (file) => (await openMxf(file)).videoTracks[0];
const firstThumbnail = async (file) => (await trackOf(file)).thumbnailAt(0);
const pixelOf = ({ data, width }, x, y) => [...data.subarray(4 * (y * width + x), 4 * (y * width + x + 1))];

/** Y, Cb and Cr of a pixel, by the equations of BT.601 or BT.709. */
function levelsOf([red, green, blue], [redWeight, blueWeight] = [0.299, 0.114]) {
  const luma = redWeight * red + (1 - redWeight - blueWeight) * green + blueWeight * blue;
  const difference = (colour, weight) => 128 + ((112 / 255) * (colour - luma)) / (1 - weight);
  return [16 + (219 / 255) * luma, difference(blue, blueWeight), difference(red, redWeight)];
}

/** The levels that `flatFrame` gave the 8 by 8 pixels at a place. */
function codedLevels({ width = 64, chroma = '4:2:0', fields, isFieldDct }, x, y) {
  const row = fields ? y >> 1 : y;
  const address = (row >> 1) * Math.ceil(width / 16) + (x >> 1);
  const halves = isFieldDct?.(address) ? [0, 1] : [row % 2];
  const meanOf = (blockOf) =>
    halves.reduce((sum, half) => sum + levelOf({ address, block: blockOf(half) }), 0) / halves.length;
  const cbBlock = (half) => 4 + (chroma === '4:2:0' ? 0 : 2 * half) + (chroma === '4:4:4' ? 4 * (x % 2) : 0);
  return [meanOf((half) => 2 * half + (x % 2)), meanOf(cbBlock), meanOf((half) => cbBlock(half) + 1)];
}

/** How far any component of any pixel is from what was coded. Rounding to RGB leaves about half a level. */
function worstError(thumbnail, form, { top = 0, weights } = {}) {
  let worst = 0;
  for (let y = 0; y < thumbnail.height; y++) {
    for (let x = 0; x < thumbnail.width; x++) {
      const coded = codedLevels(form, x, y + top);
      const errors = levelsOf(pixelOf(thumbnail, x, y), weights).map((level, at) => Math.abs(level - coded[at]));
      worst = Math.max(worst, ...errors);
    }
  }
  return worst;
}

async function keyFramesOf(file) {
  const track = await trackOf(file);
  const frames = [];
  for (let frame = 0; frame < track.duration; frame++) frames.push((await track.thumbnailAt(frame)).frame);
  return frames.join(' ');
}

describe('a thumbnail', () => {
  test.each(Object.entries(FLAT_FORMS))('has the level of each block, with %s', async (_, form) => {
    const thumbnail = await firstThumbnail(await mxfOf(flatFrame(form)));
    const { width = 64, height = 64 } = form;
    expect(thumbnail).toMatchObject({ frame: 0, width: width / 8, height: height / 8, isDamaged: false });
    expect(worstError(thumbnail, form)).toBeLessThan(0.6);
  });

  test('is of the first field, where edit units are fields', async () => {
    const form = { fields: 'IP' };
    const track = await trackOf(await mxfOf(Buffer.concat([flatFrame(form), flatFrame(form)]), { editUnit: 'field' }));
    const thumbnail = await track.thumbnailAt(3);
    expect(thumbnail).toMatchObject({ frame: 2, height: 8, isDamaged: false });
    expect(worstError(thumbnail, form)).toBeLessThan(0.6);
  });

  test.each([
    ['BT.709 for HD that names no matrix', { height: 1080 }, [0.2126, 0.0722]],
    ['BT.709 for SD that names it', { matrix: 1 }, [0.2126, 0.0722]],
    ['BT.601 for HD that names it', { height: 1080, matrix: 5 }, [0.299, 0.114]],
  ])('takes %s', async (_, form, weights) => {
    const thumbnail = await firstThumbnail(await mxfOf(flatFrame(form)));
    expect(thumbnail.height).toBe((form.height ?? 64) / 8);
    expect(worstError(thumbnail, form, { weights })).toBeLessThan(0.6);
  });

  test("has the descriptor's aspect ratio", async () => {
    const shapeWith = async (options) => (await firstThumbnail(await mxfOf(flatFrame(), options))).aspectRatio;
    expect(await shapeWith({})).toEqual({ numerator: 16, denominator: 9 });
    expect(await shapeWith({ aspect: '4:3' })).toEqual({ numerator: 4, denominator: 3 });
  });

  test.each([
    ['leaves out VBI lines', { stored: 256, display: 240, displayOffset: 16 }, { top: 4, height: 60 }],
    ['leaves out a block that is partly VBI', { stored: 256, display: 243, displayOffset: 13 }, { top: 4, height: 60 }],
    ['is whole if the stored size is wrong', { stored: 128, display: 128, displayOffset: 0 }, { top: 0, height: 64 }],
    ['is whole if the rectangle is outside', { stored: 256, display: 256, displayOffset: 99 }, { top: 0, height: 64 }],
  ])('%s', async (_, heights, { top, height }) => {
    const form = { height: 512, chroma: '4:2:2' };
    const file = await mxfOf(flatFrame(form));
    // The header's copy of the descriptor is changed along with the footer's.
    const header = file.subarray(0, pictures(file)[0].at);
    for (const [descriptor] of [sets(header, MPEG_VIDEO_DESCRIPTOR), sets(file, MPEG_VIDEO_DESCRIPTOR)]) {
      for (const [name, tag] of Object.entries(CDCI_HEIGHT_TAGS)) descriptor.get(tag).writeUInt32BE(heights[name]);
    }
    const thumbnail = await firstThumbnail(file);
    expect(thumbnail.height).toBe(height);
    expect(worstError(thumbnail, form, { top })).toBeLessThan(0.6);
  });

  test('is grey from damage to the end of its slice, and says so', async () => {
    const file = await mxfOf(flatFrame());
    const whole = await firstThumbnail(file);
    const [{ value }] = pictures(file);
    const secondSlice = value.indexOf(Buffer.from([0, 0, 1, 2]));
    value.fill(0, secondSlice + 16, secondSlice + 22);
    const damaged = await firstThumbnail(file);
    expect(damaged.isDamaged).toBe(true);
    expect(pixelOf(damaged, 7, 2)).toEqual(GREY);
    for (const [x, y] of [
      [7, 1],
      [0, 2],
      [7, 4],
    ]) {
      expect(pixelOf(damaged, x, y)).toEqual(pixelOf(whole, x, y));
    }
  });

  test.each(['clip.m2v', 'mpeg1.m1v'])('keeps its size whatever is wrong with the slices of %s', async (name) => {
    const file = await mxfOf(fixture(name));
    const { width, height, isDamaged } = await firstThumbnail(file);
    expect(isDamaged).toBe(false);
    const [{ start, end, value }] = pictures(file);
    const from = start + value.indexOf(Buffer.from([0, 0, 1, 1])) + 4;
    let damagedCount = 0;
    for (let turn = 0; turn < 60; turn++) {
      const at = from + Math.floor((turn / 60) * (end - from - 8));
      const noise = [[0xff], [0], [0, 0, 1, 0xaf], [0x01, 0x00, 0x20], [turn, 7 * turn]][turn % 5];
      const thumbnail = await firstThumbnail(Buffer.from(file).fill(Buffer.from(noise), at, at + 8));
      expect(thumbnail).toMatchObject({ width, height });
      if (thumbnail.isDamaged) damagedCount++;
    }
    expect(damagedCount).toBeGreaterThan(30);
  });
});

describe('thumbnailAt', () => {
  const GOPS = ['IPBB', 'IBBPBB', 'IBBP'];
  const KEY_FRAMES = '0 0 0 0 0 0 6 6 6 6 6 6 12 12';

  test.each([
    ['open GOPs', {}],
    ['closed GOPs that B pictures lead', { closed: () => true }],
    ['a single sequence header', { oneSequenceHeader: true }],
  ])('finds the key picture at or before each frame, with %s', async (_, options) => {
    const file = await mxfOf(mpeg2(GOPS, options));
    expect(await keyFramesOf(file)).toBe(KEY_FRAMES);
    expect(await keyFramesOf(await mxfOf(mpeg2(GOPS, options), { wrapping: 'clip' }))).toBe(KEY_FRAMES);
    // An index that has no order, or calls every picture an I picture, changes nothing.
    for (const { bytes } of index(file).entries) bytes[0] = 0;
    expect(await keyFramesOf(file)).toBe(KEY_FRAMES);
    for (const { bytes } of index(file).entries) bytes.fill(0, 0, 3);
    expect(await keyFramesOf(file)).toBe(KEY_FRAMES);
  });

  test('gives a picture of the pre-charge, or the first one where none comes before', async () => {
    expect(await keyFramesOf(await mxfOf(mpeg2(GOPS), { start: 9 }))).toBe('-3 -3 -3 3 3');
    expect(await keyFramesOf(await mxfOf(mpeg2(['IBBP'])))).toBe('2 2 2 2');
  });

  test('follows an edit list', async () => {
    const stream = Buffer.concat([0, 1, 2, 3].map((picture) => flatFrame({ picture })));
    const file = await mxfOf(stream);
    const clips = [{ from: 3, to: 4 }, { filler: 1 }, { from: 1, to: 2 }];
    const [edited, plain] = [await trackOf(withClips([file], clips)), await trackOf(file)];
    expect(await edited.thumbnailAt(0)).toEqual({ ...(await plain.thumbnailAt(3)), frame: 0 });
    expect(await edited.thumbnailAt(1)).toBeUndefined();
    expect(await edited.thumbnailAt('00:00:00:02')).toEqual({ ...(await plain.thumbnailAt(1)), frame: 2 });
  });

  test('reads little more than the key picture, however far into the file and its GOP', async () => {
    const PICTURE_SIZE = 50_000;
    const file = await mxfOf(mpeg2(Array(12).fill(`I${'P'.repeat(49)}`), { sizeOf: () => PICTURE_SIZE }));
    let bytesRead = 0;
    const read = (into, position) => {
      const count = file.copy(into, 0, position);
      bytesRead += count;
      return count;
    };
    const track = await trackOf({ seekable: true, size: file.length, read });
    bytesRead = 0;
    expect((await track.thumbnailAt(549)).frame).toBe(500);
    expect(bytesRead).toBeLessThan(12 * PICTURE_SIZE);
  });

  test('gives nothing for another codec, and refuses a frame outside the file or a closed file', async () => {
    expect(await firstThumbnail(fixture('ffmpeg-avc.mxf'))).toBeUndefined();
    const file = await openMxf(fixture('ffmpeg.mxf'));
    const [track] = file.videoTracks;
    await expect(track.thumbnailAt(file.duration)).rejects.toMatchObject({ code: 'out-of-range' });
    await expect(track.thumbnailAt()).rejects.toThrow(TypeError);
    await file.close();
    await expect(track.thumbnailAt(0)).rejects.toThrow('The file is closed.');
  });

  test('takes the one reading of a forward-only input', async () => {
    const track = await trackOf(chunked(await mxfOf(mpeg2(GOPS, { closed: () => true }))));
    expect((await track.thumbnailAt(11)).frame).toBe(12);
    await expect(all(track.packets())).rejects.toThrow(/once/);
  });
});

describe("the page's filmstrip", () => {
  const TWO_HOURS = 180_000;
  const framesOf = (view) => Array.from({ length: TILE_COUNT }, (_, tile) => view.frameOf(tile));

  test('zooms from the whole file to every GOP around a frame, and back', () => {
    const view = new StripView(TWO_HOURS, 12);
    const whole = framesOf(view);
    expect([whole[0], whole.at(-1)]).toEqual([0, 165_000]);
    while (view.canZoomIn) view.zoomIn(100_000);
    expect(framesOf(view).slice(5, 8)).toEqual([99_984, 99_996, 100_008]);
    view.follow(TWO_HOURS - 1);
    expect(framesOf(view).at(-1)).toBe(TWO_HOURS - 12);
    while (view.canZoomOut) view.zoomOut(100_000);
    expect(framesOf(view)).toEqual(whole);
  });

  test('fits a trim, and has no tiles beyond the end', () => {
    const view = new StripView(TWO_HOURS, 12);
    view.fit(1000, 2200);
    expect([view.frameOf(0), view.frameOf(11)]).toEqual([1000, 2100]);
    expect(framesOf(new StripView(26, 12)).filter((frame) => frame !== undefined)).toEqual([0, 12, 24]);
  });
});
