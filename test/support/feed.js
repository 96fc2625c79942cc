// A transport stream whose format changes while its clock runs on, as a broadcast's does.
import { displayOrder, mp2Frame, mpeg2Units, unitsOf } from './streams.js';
import { GOP, Multiplexer, pes, SOUND, VIDEO } from './transport.js';

const CLOCK = 90_000;
const TICKS_BY_RATE_CODE = { 3: 3600, 4: 3003, 6: 1800 };
const MP2_SAMPLES = 1152;

/** One GOP's access units, and where each is shown. The AVC has its timestamps in decode order. */
function gopOf({ codec, isOpen, types = GOP, ...options }, isFirst) {
  if (codec === 'avc') {
    const units = unitsOf('pyramid.h264');
    return { units, shownAt: units.map((_, at) => at) };
  }
  const units = mpeg2Units([types], { closed: () => isFirst || !isOpen, sizeOf: () => 200, ...options });
  const order = displayOrder(types);
  return { units, shownAt: units.map((_, at) => order.indexOf(at)) };
}

/**
 * Yields a GOP at a time. Each stretch is `{ gops }` with options of `mpeg2Units`, or `codec: 'avc'`. With `isOpen` its
 * GOPs are open, and with `runsOn` the first one too. `sampleRate` is that of its sound, or a function of the frame in
 * the stretch. Pictures are numbered in stored order, and sound frames in theirs. `sent` counts both.
 */
export function* feed(stretches, { sent = {}, soundFrame = mp2Frame } = {}) {
  const multiplexer = new Multiplexer();
  let time = 900_000;
  let soundTime = time;
  Object.assign(sent, { pictures: 0, soundFrames: 0 });
  for (const { gops, sampleRate = 48_000, runsOn, ...format } of stretches) {
    const ticks = TICKS_BY_RATE_CODE[format.rateCode ?? 3];
    const [first, later] = [gopOf(format, !runsOn), gopOf(format, false)];
    for (let gop = 0; gop < gops; gop++) {
      const { units, shownAt } = gop === 0 ? first : later;
      const packets = multiplexer.tables([
        [VIDEO, format.codec === 'avc' ? 0x1b : 2],
        [SOUND, 3],
      ]);
      for (const [at, unit] of units.entries()) {
        const picture = Buffer.concat([unit, Buffer.from(String(sent.pictures++).padStart(8, '0'))]);
        packets.push(...multiplexer.packets(VIDEO, pes(0xe0, picture, time + ticks * shownAt[at])));
        const rate = typeof sampleRate === 'function' ? sampleRate(gop * units.length + at) : sampleRate;
        for (; soundTime < time + ticks * (at + 1); soundTime += (MP2_SAMPLES * CLOCK) / rate) {
          const frame = soundFrame(sent.soundFrames++, rate);
          packets.push(...multiplexer.packets(SOUND, pes(0xc0, frame, Math.round(soundTime))));
        }
      }
      time += ticks * units.length;
      yield Buffer.concat(packets);
    }
  }
}

export const feedBytes = (stretches, options) => Buffer.concat([...feed(stretches, options)]);
