import { MxfError } from '../../../core/errors.js';
import type { EditableFile } from '../../../io/editable.js';
import { writeFailure } from '../../../io/failures.js';
import { attempt } from '../../../io/scope.js';
import type { PreparedEdit } from './editor.js';
import type { Overwrite } from './overwrite.js';

/** Makes the writes of an edit, in an order that a failure or a loss of power cannot upset. */
export class EditWriter {
  /** How many bytes have been written. */
  size = 0;

  constructor(
    private readonly file: EditableFile,
    private readonly fileName: string | undefined,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async write(edit: PreparedEdit): Promise<void> {
    const { file } = this;
    for await (const write of edit.metadataWrites()) {
      await this.make(write, (bytes) => this.store(bytes, write.position));
    }
    const sizeOfMetadataWrites = this.size;
    for await (const writes of edit.systemItems?.writes() ?? []) {
      for (const write of writes) await this.make(write, (bytes) => file.overwrite(bytes, write.position));
    }
    if (this.size > sizeOfMetadataWrites) await file.flush?.();
  }

  private async store(bytes: Uint8Array, position: number): Promise<void> {
    const { file } = this;
    if (file.overwriteAndFlush) return file.overwriteAndFlush(bytes, position);
    await file.overwrite(bytes, position);
    await file.flush?.();
  }

  private async make(write: Overwrite, put: (bytes: Uint8Array) => void | Promise<void>): Promise<void> {
    const { bytes, position, before } = write;
    this.signal?.throwIfAborted();
    try {
      await put(bytes);
      this.size += bytes.length;
    } catch (error) {
      const failure = writeFailure(error, this.fileName, position);
      if (failure.code !== 'write-failed') throw failure;
      // What part of the write got through is undone by a write that fails at the same place.
      if (before) await attempt(() => put(before)).catch(() => undefined);
      const remedy = 'The file is whole; once that is put right, the same edit completes the change';
      throw new MxfError('write-failed', failure.reason, remedy, { file: this.fileName, offset: position }, error);
    }
  }
}
