// Turns the 16-bit WAV that the library streams into AudioBuffers.

const RIFF_HEADER_SIZE = 12;
const CHUNK_HEADER_SIZE = 8;
const SAMPLE_SIZE = 2;
const FULL_SCALE = 2 ** 15;
/** The sound is scheduled in short buffers, so that little of it is held at a time. */
const BUFFER_SECONDS = 0.5;

export class WavReader {
  #unread = new Uint8Array();
  #format;

  /** Takes the next bytes of the file, and yields their whole samples. */
  *read(chunk) {
    const bytes = new Uint8Array(this.#unread.length + chunk.length);
    bytes.set(this.#unread);
    bytes.set(chunk, this.#unread.length);
    this.#unread = bytes;
    if (!this.#format) this.#readHeader();
    if (!this.#format) return;
    const { numberOfChannels, sampleRate } = this.#format;
    const blockSize = SAMPLE_SIZE * numberOfChannels;
    while (this.#unread.length >= blockSize) {
      yield this.#take(Math.floor(Math.min(this.#unread.length / blockSize, sampleRate * BUFFER_SECONDS)));
    }
  }

  /** Leaves everything unread until the header of the data chunk has come. */
  #readHeader() {
    const view = new DataView(this.#unread.buffer);
    let formatOffset;
    let offset = RIFF_HEADER_SIZE;
    while (offset + CHUNK_HEADER_SIZE <= view.byteLength) {
      const id = String.fromCharCode(...this.#unread.subarray(offset, offset + 4));
      const size = view.getUint32(offset + 4, true);
      offset += CHUNK_HEADER_SIZE;
      if (id === 'fmt ') formatOffset = offset;
      if (id === 'data') {
        const numberOfChannels = view.getUint16(formatOffset + 2, true);
        this.#format = { numberOfChannels, sampleRate: view.getUint32(formatOffset + 4, true) };
        this.#unread = this.#unread.subarray(offset);
        return;
      }
      offset += size + (size % 2);
    }
  }

  #take(length) {
    const { numberOfChannels } = this.#format;
    const view = new DataView(this.#unread.buffer, this.#unread.byteOffset);
    const buffer = new AudioBuffer({ ...this.#format, length });
    for (let channel = 0; channel < numberOfChannels; channel++) {
      const samples = buffer.getChannelData(channel);
      for (let index = 0; index < length; index++) {
        samples[index] = view.getInt16(SAMPLE_SIZE * (index * numberOfChannels + channel), true) / FULL_SCALE;
      }
    }
    this.#unread = this.#unread.subarray(SAMPLE_SIZE * numberOfChannels * length);
    return buffer;
  }
}
