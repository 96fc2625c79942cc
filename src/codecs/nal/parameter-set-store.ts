import { concat, sameBytes } from '../../core/bytes.js';

const ZERO_BYTE = /* @__PURE__ */ Uint8Array.of(0);

/** The latest parameter set of one type for each id, both parsed and as the stream has it. */
export class ParameterSetStore<ParameterSet extends { id: number }> {
  private readonly entries = new Map<number, { parameterSet: ParameterSet; bytes: Uint8Array }>();

  get(id: number): ParameterSet | undefined {
    return this.entries.get(id)?.parameterSet;
  }

  /** Whether these bytes repeat a stored parameter set, which then need not be parsed again. */
  includes(bytes: Uint8Array): boolean {
    for (const entry of this.entries.values()) if (sameBytes(entry.bytes, bytes)) return true;
    return false;
  }

  /** `bytes` is the NAL unit with its three-byte start code prefix. The store keeps a copy. */
  add(parameterSet: ParameterSet, bytes: Uint8Array): void {
    this.entries.set(parameterSet.id, { parameterSet, bytes: bytes.slice() });
  }

  /** All the parameter sets, each with the zero_byte that annex B requires before its start code. */
  toByteStream(): Uint8Array {
    return concat([...this.entries.values()].flatMap(({ bytes }) => [ZERO_BYTE, bytes]));
  }
}
