import type { Bookmark } from "../../files/bookmark.js";

/** What a bookmark holds while a record is unfinished. Offsets below 0 lie in what was carried from the file before. */
export interface Joining {
  /** The lines before this offset have been dealt with, except those of the unfinished records. */
  through: number;
  /** By stream: where its unfinished record starts. */
  open: (number | null)[];
  /** By stream: the last record was cut, so the next is a piece of it. */
  cut: boolean[];
  /** `through` lies inside an entry that is too long to read at once. Its stream, and its header if it has one. */
  inside?: { stream: number; header: string } | undefined;
}

export interface LogBookmark extends Bookmark {
  joining?: Joining | undefined;
  /** At offset 0: the end of the file before, in Base64, from its first unfinished record on. */
  carried?: string | undefined;
}
