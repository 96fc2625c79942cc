import uPlot from './uplot/uPlot.esm.js';
import { bytes } from './view.js';

const COLOURS = { I: '#ff9f5a', P: '#5aa9ff', B: '#6fd49a' };
const AXIS = { stroke: '#9aa6b6', grid: { stroke: '#323a47', width: 1 }, ticks: { show: false } };
const HEIGHT = 230;
const MIN_SPAN = 8;

/** A bar for each frame, in the order shown. Frames before 0 and from `duration` on are shaded. */
export function drawChart(container, frames, duration, onPick) {
  const [first, last] = [frames[0].frame - 0.5, frames.at(-1).frame + 0.5];
  let picked = 0;
  const shade = ({ ctx, bbox }, from, to, colour) => {
    const [left, right] = [from, to].map((at) =>
      Math.min(bbox.left + bbox.width, Math.max(bbox.left, plot.valToPos(at - 0.5, 'x', true))),
    );
    ctx.fillStyle = colour;
    ctx.fillRect(left, bbox.top, right - left, bbox.height);
  };
  const shadeAll = (chart) => {
    shade(chart, first, 0, '#12151ab0');
    shade(chart, duration, last + 1, '#12151ab0');
    for (const [from, to] of [
      [first, 0],
      [duration, last + 1],
      [picked, picked + 1],
    ])
      shade(chart, from, to, '#ffffff24');
  };
  const series = Object.entries(COLOURS).map(([label, fill]) => ({
    ...{ label, fill, stroke: fill, width: 0, points: { show: false }, paths: uPlot.paths.bars({ size: [0.8, 40] }) },
    value: (_, size) => (size === null ? '–' : bytes(size)),
  }));
  // The bars' width follows the distance between values, so every series has one for every frame.
  const data = [
    frames.map(({ frame }) => frame),
    ...Object.keys(COLOURS).map((kind) => frames.map(({ type, size }) => (type === kind ? size : 0))),
  ];
  const options = {
    ...{
      width: container.clientWidth,
      height: HEIGHT,
      series: [{ label: 'Frame' }, ...series],
      cursor: { y: false, points: { show: false } },
    },
    scales: {
      x: { time: false, range: (_, min, max) => [Math.max(first, min - 0.5), Math.min(last, max + 0.5)] },
      y: { range: (_, __, max) => [0, 1.05 * max || 1] },
    },
    axes: [
      { ...AXIS, size: 28, incrs: [1, 10, 100, 1e3, 1e4, 1e5].flatMap((step) => [step, 2 * step, 5 * step]) },
      { ...AXIS, size: 70, values: (_, ticks) => ticks.map(bytes) },
    ],
    hooks: { draw: [shadeAll] },
  };
  const plot = new uPlot(options, data, container);
  plot.over.addEventListener('click', () => onPick(frames[plot.cursor.idx].frame));
  const resizer = new ResizeObserver(() => plot.setSize({ width: container.clientWidth, height: HEIGHT }));
  resizer.observe(container);
  const showAround = (span) =>
    plot.setScale('x', { min: Math.max(first, picked - span / 2), max: Math.min(last, picked + span / 2) });
  const span = () => plot.scales.x.max - plot.scales.x.min;
  return {
    zoom: (factor) => showAround(Math.max(MIN_SPAN, span() / factor)),
    pick(frame) {
      picked = frame;
      if (frame < plot.scales.x.min || frame > plot.scales.x.max) showAround(span());
      else plot.redraw(false);
    },
    destroy() {
      resizer.disconnect();
      plot.destroy();
    },
  };
}
