// Damaged caption files, and damaged captions within streams.
import {
  a53,
  AFD_PACKET,
  captionedUnits,
  cdpPacket,
  mcc,
  popOn,
  RATE_CODES,
  scc,
  scte20,
  st2038Packet,
  st2038Stream,
} from '../support/captions.js';
import { box, movie, mpeg2Track } from '../support/movies.js';
import { mpeg2 } from '../support/streams.js';
import { mutate } from './mutate.js';

/** What a hand or an editor might put into a line. */
const TOKENS = [
  ...'0123456789abcdefGOQRSTUZ:;., \t\r\n',
  '\r\n',
  '//',
  '=',
  'DF',
  '59',
  '23',
  '942f',
  '1520',
  '\ufeff',
];
const TRIPLETS = ['fc9420', 'fd8080', 'ff0222', 'fe4142'];

export function createCaptionSeeds() {
  const cdp = (counter, options) => cdpPacket(TRIPLETS, { counter, ...options });
  const services = { sections: '73f1e1656e67c13fff', flags: 0x7f };
  const texts = [
    scc(`00:00:00:01\t${popOn('Hello').join(' ')}`, '00:00:00:09\t942c 942c'),
    scc('23:59:59;28\t9425 94ad', '00:00:00;04\tc1c2 8080 c1c2', '00:01:00;02\t942c'),
    mcc('30DF', [
      ['00:00:00:01', cdp(0, services)],
      ['00:00:00:01.1,574', AFD_PACKET],
      ['00:00:00:02', cdp(1)],
    ]),
    Buffer.concat([
      mcc(24, []),
      Buffer.from('00:00:00:02\tT48S484F43ZZ72F4FC9420RONP74ZZ3D\n00:00:00:03\t6102038C942F00\n'),
    ]),
  ];
  const dataOf = (frame) => [frame % 2 ? a53(TRIPLETS, 20) : scte20([[1, '9420']])];
  const sample = { data: box('cdat', Buffer.from('9420c1c2942f', 'hex')), duration: 2 };
  const streams = [
    Buffer.concat(captionedUnits(['IPBB', 'IBBPBB'], dataOf, { sizeOf: () => 0, fields: (at) => at === 4 })),
    st2038Stream(6, (frame) => [st2038Packet(9, cdp(frame, services)), st2038Packet(11, AFD_PACKET)]),
    movie([mpeg2Track(['IPBB']), { handler: 'clcp', timescale: 25, entries: [box('c608')], chunks: [sample, sample] }]),
  ];
  const pictures = Object.values(RATE_CODES).map((rateCode) => mpeg2(['IPBBPBBPBB'], { rateCode, sizeOf: () => 0 }));
  return { captionTexts: texts, captionStreams: streams, pictures };
}

/** Half the cases change only digits, which keeps most files readable, so that their placing is tried too. */
export function mutateText(seed, other, random) {
  const kind = random(4);
  if (kind === 0) return mutate(seed, other, random);
  let text = seed.toString();
  for (let count = 1 + random(3); count > 0; count--) {
    const at = random(text.length);
    const [head, tail] = [text.slice(0, at), text.slice(at)];
    if (kind === 1) text = head + TOKENS[random(TOKENS.length)] + tail.slice(random(3));
    else text = head + tail.replace(/\d/, random(6));
  }
  return Buffer.from(text, random(8) === 0 ? 'utf16le' : 'utf8');
}

/** A text file gives a picture its captions, or a stream its own. Now and then they are taken out, and read back. */
export function captionJobsOf({ wrap, remux, probe }, seeds, Target) {
  async function wrapAndTakeOut(input, options, random) {
    const [target, text] = [new Target(), new Target()];
    await wrap(input, target, { ...options, ...(random(3) ? {} : { start: 1, end: 4 }) });
    if (random(4)) return target.bytes;
    try {
      await probe(target.bytes);
      await remux(target.bytes, text, { format: random(2) ? 'scc' : 'mcc' });
      await wrap(seeds.pictures[0], new Target(), { captions: text.bytes });
    } catch (error) {
      throw new Error(`what was written is refused: ${error.stack}`, { cause: error });
    }
    return target.bytes;
  }

  return {
    captionFile: (captions, kernel, random) =>
      wrapAndTakeOut(seeds.pictures[random(seeds.pictures.length)], { captions, kernel }, random),
    embeddedCaptions: (input, kernel, random) => wrapAndTakeOut(input, { captions: 'embedded', kernel }, random),
  };
}
