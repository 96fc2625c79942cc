import { MemoryTarget, remux } from 'mxfkit/node';
import { expectConformant } from './buffer-model.js';
import { bytesOf } from './jobs.js';

/** Writes a transport stream, and has the buffer model pass it. `model` has the model's own options. */
export async function playedOut(input, { model, ...options } = {}) {
  const target = new MemoryTarget();
  const result = await remux(input, target, { format: 'ts', ...options });
  const file = bytesOf(target);
  const muxRate = typeof options.muxRate === 'number' ? options.muxRate : undefined;
  return { ...result, ...expectConformant(file, result, { muxRate, ...model }), file };
}

/** The error of a remux that is refused, and how many bytes it wrote. */
export async function refusal(input, options) {
  const target = new MemoryTarget();
  const error = await remux(input, target, { format: 'ts', ...options }).then(
    () => undefined,
    (reason) => reason,
  );
  return { code: error?.code, message: error?.message, written: target.bytes.length };
}

/** The rate that a refusal advises, in bits a second. */
export function advisedRate({ message }) {
  const [, figure, prefix] = /`muxRate: '([\d.]+)([kM])'`/.exec(message);
  return Math.round(figure * (prefix === 'M' ? 1e6 : 1e3));
}

/** Each PES packet's time in ticks of 90 kHz, from the first picture shown. */
export function ticksOf(streams, index, kind = 'pts') {
  const zero = Math.min(...streams[0].pes.map(({ pts }) => pts));
  return streams[index].pes.map((pes) => Math.round((pes[kind] - zero) * 90000) + 0);
}
