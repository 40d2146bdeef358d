import duckdb from "@duckdb/node-bindings";
import { copyBytes, LONGEST_INLINE_STRING, type Picks } from "./layout.js";

const PAGE_SIZE = 4096;
const PAGES_IN_32_BITS = 2 ** 32 / PAGE_SIZE;

/**
 * The memory behind a vector's long strings. A view of it costs far more than copying a string, so there is
 * one for each run of pages instead. A page that holds any part of a string is readable as a whole.
 */
export class StringHeap {
  /** For each page that a string starts in: the view of its run, and where in that view the page starts. */
  readonly #places = new Map<number, { view: Uint8Array; start: number }>();

  /** `words` are the vector's slots. */
  constructor(
    private readonly words: Int32Array,
    picks: Picks,
  ) {
    const ends = this.#pageEnds(picks);
    const pages = [...ends.keys()].sort((left, right) => left - right);
    for (let next = 0; next < pages.length; ) {
      const [from, first] = [next, pages[next] as number];
      let end = first;
      while ((pages[next] ?? Infinity) <= end)
        end = Math.max(end, ends.get(pages[next++] as number) as number);
      const pointer = Uint32Array.of((first % PAGES_IN_32_BITS) * PAGE_SIZE, first / PAGES_IN_32_BITS);
      const bytes = duckdb.get_data_from_pointer(pointer.buffer, 0, (end - first) * PAGE_SIZE);
      const view = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
      for (const page of pages.slice(from, next))
        this.#places.set(page, { view, start: (page - first) * PAGE_SIZE });
    }
  }

  copy(pick: number, to: Uint8Array, at: number): void {
    const { view, start } = this.#places.get(this.#pageOf(pick)) as { view: Uint8Array; start: number };
    copyBytes(view, start + this.#offsetOf(pick), this.words[pick * 4] as number, to, at);
  }

  /** For each page that a string starts in, the first page that none of its strings reaches. */
  #pageEnds(picks: Picks): Map<number, number> {
    const ends = new Map<number, number>();
    for (const pick of picks) {
      const length = pick < 0 ? 0 : (this.words[pick * 4] as number);
      if (length <= LONGEST_INLINE_STRING) continue;
      const page = this.#pageOf(pick);
      const end = page + Math.ceil((this.#offsetOf(pick) + length) / PAGE_SIZE);
      if (end > (ends.get(page) ?? 0)) ends.set(page, end);
    }
    return ends;
  }

  #pageOf(pick: number): number {
    const high = (this.words[pick * 4 + 3] as number) >>> 0;
    return high * PAGES_IN_32_BITS + Math.floor(((this.words[pick * 4 + 2] as number) >>> 0) / PAGE_SIZE);
  }

  #offsetOf(pick: number): number {
    return (this.words[pick * 4 + 2] as number) & (PAGE_SIZE - 1);
  }
}
