/**
 * LMDB trusts its file, and ends the process with a signal if the file is cut short or holds garbage. So before LMDB
 * maps a file, this follows every page that LMDB could follow, using plain reads. Data version 2, 64 bits:
 *
 *   page    0 u64 number, 8 u64 transaction, 18 u16 flags, 20 u16 size of the offsets (overflow: u32 page count),
 *           22 u16 start of the nodes, 24 u16[] node offsets; both counted from byte 24
 *   node    0 u32 value size (branch: u48 child page), 4 u16 flags, 6 u16 key size, 8 key, then the value or, for
 *           one on overflow pages, u64 first page, u64 transaction, u64 page count
 *   header  pages 0 and 1: 24 u32 magic, 28 u16 version, 48 the tree of free pages, 96 the tree of entries,
 *           144 u64 last page, 152 u64 transaction
 *   tree    4 u16 flags, 6 u16 depth, 32 u64 count of entries, 40 u64 root page
 */
import { closeSync, fstatSync, openSync, readSync } from "node:fs";

export const PAGE_BYTES = 4096;
const PAGE_HEADER = 24;
const NODE_HEADER = 8;
const OVERFLOW_REFERENCE = 24;
const [BRANCH, LEAF, OVERFLOW, HEADER] = [1, 2, 4, 8];
/** Every flag but the one that LMDB may leave on a page that it writes. */
const KIND_MASK = 0xdfff;
const [FREE_TREE, ENTRY_TREE, LAST_PAGE, TRANSACTION] = [48, 96, 144, 152];
const MAGIC = 0xbeefc0de;
const DATA_VERSION = 2;
const MAX_DEPTH = 32;

type Visit = (key: Buffer, readValue: () => Buffer) => void;

const u64 = (bytes: Buffer, at: number) => bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;

const leafValueBytes = (page: Buffer, node: number) =>
  page.readUInt16LE(node + 4) === 0 ? page.readUInt32LE(node) : OVERFLOW_REFERENCE;

/** Throws a RangeError, as a read past the end of a page also does. */
function expect(sound: boolean): void {
  if (!sound) throw new RangeError("unsound page");
}

class Inspection {
  damage: string | undefined;
  readonly #pagesInFile: number;
  readonly #used: Uint8Array;
  /** One buffer for each level of a tree. */
  readonly #pages: Buffer[] = [];
  #lastPage = 0;
  #transaction = 0;
  #entries = 0;
  /** Keys rise through the tree of entries. Undefined in the other tree, which compares them as numbers. */
  #lastKey: Buffer | undefined = Buffer.alloc(0);

  constructor(readonly fd: number) {
    this.#pagesInFile = Math.floor(fstatSync(fd).size / PAGE_BYTES);
    this.#used = new Uint8Array(this.#pagesInFile);
  }

  run(visit?: Visit): void {
    const headers = [0, 1].map((page) => this.#read(page * PAGE_BYTES, PAGE_BYTES)).filter(isHeader);
    const [newest, older] = headers.sort((a, b) => u64(b, TRANSACTION) - u64(a, TRANSACTION));
    // Commits alternate between the two.
    if (!newest || !older || u64(newest, TRANSACTION) - u64(older, TRANSACTION) > 1) {
      this.damage = "its header is missing or overwritten";
    }
    if (!newest) return;
    this.#lastPage = u64(newest, LAST_PAGE);
    this.#transaction = u64(newest, TRANSACTION);
    this.#walkTree(newest.subarray(ENTRY_TREE), visit);
    if (this.#entries !== u64(newest, ENTRY_TREE + 32)) this.damage ??= "entries are missing";
    this.#lastKey = undefined;
    this.#walkTree(newest.subarray(FREE_TREE), (key, readValue) => this.#checkFreeList(key, readValue()));
  }

  #walkTree(tree: Buffer, visit?: Visit): void {
    const empty = tree.readBigInt64LE(40) === -1n;
    if (!empty) this.#walk(u64(tree, 40), tree.readUInt16LE(6), visit);
  }

  /** Goes on past a bad page, so that all that is still whole gets visited. */
  #walk(number: number, depth: number, visit?: Visit): void {
    try {
      expect(depth > 0 && depth <= MAX_DEPTH);
      this.#pages[depth] ??= Buffer.alloc(PAGE_BYTES);
      const page = this.#pages[depth];
      this.#claim(number, 1, depth > 1 ? BRANCH : LEAF, page);
      const [offsetBytes, nodesAt] = [page.readUInt16LE(20), page.readUInt16LE(22)];
      expect(offsetBytes > 0 && offsetBytes <= nodesAt);
      let end = PAGE_HEADER + nodesAt;
      for (let slot = 0; slot < offsetBytes; slot += 2) {
        const offset = page.readUInt16LE(PAGE_HEADER + slot);
        const node = PAGE_HEADER + offset;
        const valueAt = node + NODE_HEADER + page.readUInt16LE(node + 6);
        expect(offset >= nodesAt && valueAt <= PAGE_BYTES);
        // LMDB ignores the first key of a branch.
        if (depth === 1 || slot > 0) this.#checkOrder(page.subarray(node + NODE_HEADER, valueAt));
        if (depth > 1) this.#walk(page.readUIntLE(node, 6), depth - 1, visit);
        else this.#checkEntry(page, node, valueAt, visit);
        const size = valueAt - node + (depth > 1 ? 0 : leafValueBytes(page, node));
        end += size + (size % 2);
      }
      // Nodes fill the rest of the page exactly. Deleting one with a false size would ruin its neighbours.
      expect(end === PAGE_BYTES);
    } catch (error) {
      this.#noteDamage(error, number);
    }
  }

  #checkOrder(key: Buffer): void {
    if (!this.#lastKey) return;
    if (key.compare(this.#lastKey) < 0) this.damage ??= "its keys are out of order";
    this.#lastKey = Buffer.from(key);
  }

  #checkEntry(page: Buffer, node: number, valueAt: number, visit?: Visit): void {
    this.#entries++;
    const [size, flags] = [page.readUInt32LE(node), page.readUInt16LE(node + 4)];
    let position = u64(page, 0) * PAGE_BYTES + valueAt;
    if (flags === 0) expect(valueAt + size <= PAGE_BYTES);
    else {
      const [first, count] = [u64(page, valueAt), u64(page, valueAt + 16)];
      try {
        const head = Buffer.allocUnsafe(PAGE_HEADER);
        this.#claim(first, count, OVERFLOW, head);
        expect(flags === 1 && head.readUInt32LE(20) === count && PAGE_HEADER + size <= count * PAGE_BYTES);
      } catch (error) {
        this.#noteDamage(error, first);
        return;
      }
      position = first * PAGE_BYTES + PAGE_HEADER;
    }
    visit?.(page.subarray(node + NODE_HEADER, valueAt), () => this.#read(position, size));
  }

  /** A count, then page numbers. Zero is a gap, and a negative number is the length of the run that follows. */
  #checkFreeList(transaction: Buffer, list: Buffer): void {
    expect(transaction.length === 8 && u64(transaction, 0) <= this.#transaction);
    for (let index = 1, count = u64(list, 0); index <= count; index++) {
      const page = Number(list.readBigInt64LE(index * 8));
      expect(Math.abs(page) <= this.#lastPage && page !== 1 && !this.#used[page]);
    }
  }

  /** Reads the start of a run of pages, which must be in the file and belong to nothing else. */
  #claim(first: number, count: number, kind: number, into: Buffer): void {
    const end = first + count;
    expect(first > 1 && end <= this.#pagesInFile && end <= this.#lastPage + 1);
    expect(!this.#used.subarray(first, end).includes(1));
    readSync(this.fd, into, 0, into.length, first * PAGE_BYTES);
    expect(u64(into, 0) === first && u64(into, 8) <= this.#transaction && (into.readUInt16LE(18) & KIND_MASK) === kind);
    this.#used.fill(1, first, end);
  }

  #read(position: number, size: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(size);
    return bytes.subarray(0, readSync(this.fd, bytes, 0, size, position));
  }

  #noteDamage(error: unknown, page: number): void {
    if (!(error instanceof RangeError)) throw error;
    this.damage ??= this.#lastPage < this.#pagesInFile ? `page ${page} is overwritten` : "it is cut short";
  }
}

const isHeader = (page: Buffer) =>
  page.length === PAGE_BYTES &&
  page.readUInt16LE(18) === HEADER &&
  page.readUInt32LE(24) === MAGIC &&
  page.readUInt16LE(28) === DATA_VERSION &&
  page.readUInt32LE(FREE_TREE) === PAGE_BYTES &&
  page.readUInt16LE(ENTRY_TREE + 4) === 0 &&
  u64(page, LAST_PAGE) < 2 ** 24;

/** Says what is wrong with an LMDB file, if anything, and shows `visit` every entry that can still be reached. */
export function inspect(file: string, visit?: Visit): string | undefined {
  const fd = openSync(file, "r");
  try {
    const inspection = new Inspection(fd);
    inspection.run(visit);
    return inspection.damage;
  } finally {
    closeSync(fd);
  }
}
