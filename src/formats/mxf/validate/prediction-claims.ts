import { MB_BACKWARD, MB_FORWARD } from '../../../codecs/mpeg2/codes.js';
import type { Mpeg2Format } from '../../../codecs/mpeg2/sequence.js';
import { findPrediction } from '../../../codecs/mpeg2/slices.js';
import { hexByte } from '../../../core/bytes.js';
import type { Kernel } from '../../../kernel/kernel.js';
import type { MxfFileReader } from '../demux/file-reader.js';
import type { EssenceTrack } from '../demux/packages.js';
import { PacketReader } from '../demux/packet-reader.js';
import type { StoredPacketSink } from '../demux/packetizers/packetizer.js';
import { BACKWARD_PREDICTION, FORWARD_PREDICTION } from '../klv/index-segment.js';
import type { Findings } from './findings.js';
import type { ObservedPicture } from './picture-entries.js';

// Strict prediction flags say that a picture's macroblocks never predict in some direction (ST 381-2 11.1).

/** Reading macroblocks is slow, so no more pictures or bytes than this are read in one track. */
const MAX_CLAIMS = 2 ** 8;
const MAX_BYTES = 2 ** 23;
/** Reading on to a picture that is nearer than this costs less than seeking to it. */
const SEEK_DISTANCE = 32;

interface Claim {
  position: number;
  offset: number;
  flags: number;
  format: Mpeg2Format;
}

/** Keeps the entries that deny a direction of prediction, and reads those pictures again once the pass has ended. */
export class PredictionClaims {
  private readonly claims = new Map<number, Claim>();
  private bytesRead = 0;

  constructor(
    private readonly track: EssenceTrack,
    private readonly findings: Findings,
  ) {}

  add({ position, offset, format }: ObservedPicture, flags: number): void {
    const claim = { position, offset, flags, format: format as Mpeg2Format };
    const hasMacroblockParser = format?.codec === 'mpeg1' || format?.codec === 'mpeg2';
    if (!hasMacroblockParser) this.report(claim, 'a direction of prediction that its type allows');
    else if (this.claims.size < MAX_CLAIMS) this.claims.set(position, claim);
    else this.noteUnchecked();
  }

  async check(fileReader: MxfFileReader, isWhole: boolean): Promise<void> {
    const { claims } = this;
    if (fileReader.isRandomAccess && isWhole) {
      const kernel = claims.size > 0 ? fileReader.context.newKernel() : undefined;
      for (const position of claims.keys()) {
        if (this.bytesRead < MAX_BYTES) await this.readFrom(position, fileReader, kernel!);
      }
    }
    if (claims.size > 0) this.noteUnchecked();
  }

  /** Checks the claim at a position, and those that follow it closely. */
  private async readFrom(from: number, fileReader: MxfFileReader, kernel: Kernel): Promise<void> {
    let last = from;
    for (const position of this.claims.keys()) if (position > last && position - last < SEEK_DISTANCE) last = position;
    let reached = -1;
    const takePicture: StoredPacketSink = ({ payload, position }) => {
      reached = position;
      const claim = this.claims.get(position);
      if (claim && this.bytesRead < MAX_BYTES) this.checkClaim(claim, payload.bytes);
    };
    const reader = await PacketReader.open(
      fileReader,
      new Map([[this.track, { from, to: last + 1 }]]),
      takePicture,
      kernel,
    );
    while (!reader.essence.isDone && reached < last && this.bytesRead < MAX_BYTES) await reader.advance();
    reader.close();
  }

  private checkClaim(claim: Claim, picture: Uint8Array): void {
    this.claims.delete(claim.position);
    this.bytesRead += picture.length;
    const directions = findPrediction(picture, claim.format);
    if (directions === undefined) {
      this.report(claim, 'a direction of prediction, though its macroblocks cannot be read');
    } else if (directions & MB_FORWARD && !(claim.flags & FORWARD_PREDICTION)) {
      this.report(claim, 'the forward prediction that its macroblocks use');
    } else if (directions & MB_BACKWARD && !(claim.flags & BACKWARD_PREDICTION)) {
      this.report(claim, 'the backward prediction that its macroblocks use');
    }
  }

  private report({ flags, offset, position }: Claim, denied: string): void {
    const where = { offset, editUnit: position, track: this.track.number };
    this.findings.add('index-flags', `the flags are ${hexByte(flags)}h, which deny the picture ${denied}`, where);
  }

  private noteUnchecked(): void {
    this.findings.unchecked.add(`some strict prediction flags of track ${this.track.number}`);
  }
}
