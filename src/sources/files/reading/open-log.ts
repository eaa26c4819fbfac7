import type { InputError } from "../../../base/errors.js";
import { BatchBuilder } from "../../../transport/batch/builder.js";
import type { Packed } from "../../../transport/batch/layout.js";
import type { Bookmark } from "../bookmark.js";
import type { Content } from "../content/content.js";
import type { Cursor } from "./cursor.js";

export interface OpenLog {
  readonly key: string;
  readonly content: Content;
  readonly size: number;
  readonly bookmark: Bookmark;
  readonly cursor: Cursor;
  /** A file that ends at or before this offset is complete. */
  readonly finalSize: number;
  /** The content is what was held of a file. No restart can read it again, so its batches name no stream. */
  readonly isCopy?: boolean;
}

/** The batch borrows the reader's buffer until the next read. */
export interface Progress {
  batch: Packed;
  bookmark: Bookmark;
  /** Another stream's bookmark, which holds together with this one. */
  beside?: { stream: { key: string; bookmark: Bookmark }; bookmark: Bookmark } | undefined;
}

export interface Reading {
  /** Absent when the bookmark has not changed. */
  progress?: Progress | undefined;
  /** Another read would get further now. */
  more: boolean;
  /** The file has more, and must wait. */
  isPutOff?: true;
  /** The archive has given all that it can, which is not all that it held. */
  damage?: InputError | undefined;
}

export const emptyBatch = (): Packed => new BatchBuilder().finish({ readAt: Date.now() });
