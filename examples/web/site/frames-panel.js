// The chart of frame sizes, and the chosen frame with its picture.
import { drawChart } from './chart.js';
import { call } from './jobs.js';
import { byId, bytes } from './view.js';

let shown;
let isDecoding = false;

export const chosenFrame = () => byId('frame').valueAsNumber;

export function hideFrames() {
  shown?.chart.destroy();
  shown = undefined;
  byId('frames').hidden = true;
}

export function showFrames(file, frames, duration) {
  if (frames.length === 0 || !duration) return;
  byId('frames').hidden = false;
  byId('frame').max = duration - 1;
  shown = { file, frames, chart: drawChart(byId('chart'), frames, duration, pick) };
  pick(0);
}

function pick(wanted) {
  byId('frame').value = wanted;
  const frame = chosenFrame();
  const { timecode, type, size } = shown.frames.find((row) => row.frame === frame) ?? {};
  byId('frame-text').textContent = [`Frame ${frame}`, timecode, size ? `${type}, ${bytes(size)}` : 'empty']
    .filter(Boolean)
    .join(' · ');
  shown.chart.pick(frame);
  if (!isDecoding) preview();
}

/** One decode at a time. If the choice has moved meanwhile, the next is of where it is now. */
async function preview() {
  const [{ file }, frame] = [shown, chosenFrame()];
  isDecoding = true;
  const { image, note = '' } = await call('preview', { file, frame }).catch(({ message }) => ({
    note: `No preview: ${message}`,
  }));
  isDecoding = false;
  const canvas = Object.assign(
    byId('preview'),
    { hidden: !image },
    image && { width: image.width, height: image.height },
  );
  canvas.getContext('bitmaprenderer').transferFromImageBitmap(image ?? null);
  byId('preview-note').textContent = note;
  if (shown && (shown.file !== file || chosenFrame() !== frame)) preview();
}

byId('frame').oninput = () => pick(chosenFrame());
byId('zoom-in').onclick = () => shown.chart.zoom(2);
byId('zoom-out').onclick = () => shown.chart.zoom(1 / 4);
byId('zoom-all').onclick = () => shown.chart.zoom(0);
