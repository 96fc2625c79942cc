// The chart of frame sizes.
import uPlot from './uplot/uPlot.esm.js';
import { bytes } from './view.js';

/** These colours show on a light and on a dark ground. */
const COLOURS = { I: '#e8823a', P: '#3f8fe8', B: '#45b378' };
const GRID = '#8888883a';
const SHADE = '#88888855';
const HEIGHT = 180;
const MIN_SPAN = 8;
const TICK_STEPS = [1, 10, 100, 1e3, 1e4, 1e5].flatMap((step) => [step, 2 * step, 5 * step]);

function seriesOf([label, colour]) {
  return {
    label,
    fill: colour,
    stroke: colour,
    width: 0,
    points: { show: false },
    paths: uPlot.paths.bars({ size: [0.8, 40] }),
    value: (_, size) => (size ? bytes(size) : '–'),
  };
}

/** Covers the frames from `start` up to `end`, and at least one pixel. */
function shade(plot, start, end) {
  const { left, top, width, height } = plot.bbox;
  const positionOf = (frame) => Math.min(left + width, Math.max(left, plot.valToPos(frame - 0.5, 'x', true)));
  if (end <= start) return;
  plot.ctx.fillStyle = SHADE;
  plot.ctx.fillRect(positionOf(start), top, Math.max(1, positionOf(end) - positionOf(start)), height);
}

/** A bar for each frame, in the order shown. Frames before 0 and from `duration` on are shaded. */
export function drawChart(container, frames, duration, onPick) {
  const first = frames[0].frame;
  const last = frames.at(-1).frame;
  const axis = {
    stroke: () => getComputedStyle(container).color,
    grid: { stroke: GRID, width: 1 },
    ticks: { show: false },
  };
  const marker = Object.assign(document.createElement('div'), { className: 'marker' });
  let picked = 0;
  // The marker is an element of its own, so that playing does not draw the whole chart for each frame.
  const placeMarker = (plot) => {
    marker.style.left = `${plot.valToPos(picked, 'x')}px`;
  };
  const shadeHidden = (plot) => {
    shade(plot, first, 0);
    shade(plot, duration, last + 1);
  };
  // The bars' width follows the distance between values, so every series has one for every frame.
  const sizesOf = (kind) => frames.map(({ type, size }) => (type === kind ? size : 0));
  const data = [frames.map(({ frame }) => frame), ...Object.keys(COLOURS).map(sizesOf)];
  const options = {
    width: container.clientWidth,
    height: HEIGHT,
    series: [{ label: 'Frame' }, ...Object.entries(COLOURS).map(seriesOf)],
    cursor: { y: false, points: { show: false } },
    scales: {
      x: { time: false, range: (_, min, max) => [Math.max(first, min) - 0.5, Math.min(last, max) + 0.5] },
      y: { range: (_, __, max) => [0, 1.05 * max || 1] },
    },
    axes: [
      { ...axis, size: 28, incrs: TICK_STEPS },
      { ...axis, size: 70, values: (_, ticks) => ticks.map(bytes) },
    ],
    hooks: { draw: [shadeHidden, placeMarker] },
  };
  const plot = new uPlot(options, data, container);
  plot.over.append(marker);
  plot.over.addEventListener('click', () => onPick(frames[plot.cursor.idx].frame));
  const resizer = new ResizeObserver(() => plot.setSize({ width: container.clientWidth, height: HEIGHT }));
  resizer.observe(container);
  const span = () => plot.scales.x.max - plot.scales.x.min;
  const showAround = (width) =>
    plot.setScale('x', { min: Math.max(first, picked - width / 2), max: Math.min(last, picked + width / 2) });
  return {
    zoom: (factor) => showAround(Math.max(MIN_SPAN, span() / factor)),
    pick(frame) {
      picked = frame;
      const { min, max } = plot.scales.x;
      // uPlot sets its scales a moment after it is made.
      if (min === null) return;
      if (frame < min || frame > max) showAround(span());
      else placeMarker(plot);
    },
    destroy() {
      resizer.disconnect();
      plot.destroy();
    },
  };
}
