/** First in, first out, in constant time however long it gets. */
export class Queue<T> {
  length = 0;
  private slots: (T | undefined)[] = new Array<undefined>(16).fill(undefined);
  private head = 0;

  /** The item `index` places from the front. */
  at(index: number): T | undefined {
    return index < this.length ? this.slots[(this.head + index) & (this.slots.length - 1)] : undefined;
  }

  get last(): T | undefined {
    return this.length > 0 ? this.at(this.length - 1) : undefined;
  }

  push(item: T): void {
    if (this.length === this.slots.length) {
      this.slots = Array.from({ length: 2 * this.length }, (_, index) => this.at(index));
      this.head = 0;
    }
    this.slots[(this.head + this.length++) & (this.slots.length - 1)] = item;
  }

  shift(): T | undefined {
    if (this.length === 0) return undefined;
    const item = this.slots[this.head];
    this.slots[this.head] = undefined;
    this.head = (this.head + 1) & (this.slots.length - 1);
    this.length--;
    return item;
  }
}
