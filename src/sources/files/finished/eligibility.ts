// Whether a complete file may be deleted or moved.

import type { Bookmark } from "../bookmark.js";
import type { Content } from "../content/content.js";
import { markOf } from "../reading/encodings.js";
import { fileEndBeforeZeros } from "../reading/zeros.js";
import { isGzipName } from "../tracking/names.js";
import type { FinishOptions } from "./options.js";
import { pathInside } from "./removal.js";

const head = Buffer.alloc(4);

/** Whether no text lies beyond the bookmark. */
export function isReadOut(content: Content, { offset, seal }: Bookmark): boolean {
  if (content.archive) return content.archive.seal() === seal;
  const end = fileEndBeforeZeros(content, offset, content.size());
  if (end === offset) return true;
  return offset === 0 && end <= (markOf(head.subarray(0, content.read(head, head.length, 0)))?.bytes.length ?? 0);
}

/** Why the file must stay, however far it is read. */
export function reasonToKeep(
  options: FinishOptions,
  bookmark: Bookmark,
  content: Content,
  isSelected: boolean,
): string | undefined {
  if (options.AfterDelivery === "withhold") {
    return "the source's config is in doubt. Fix: mend what `tailrace validate` warns of";
  }
  if (!isSelected) return "it was moved out of the filters";
  if (bookmark.copy) return `it was passed over as a copy of ${bookmark.copy.of}. Fix: remove it yourself`;
  if (content.binary) return `it is ${content.binary}, which is never read`;
  if (content.archive && !isGzipName(bookmark.path)) return "it is a gzip archive under another name";
  if (bookmark.damaged) return "it is damaged";
  if (bookmark.barren) {
    return "no record came of its lines. Fix: if it has more than a header, mend SkipLines or the patterns, and run `tailrace rewind`";
  }
  if (bookmark.skipped === undefined) {
    return "its bookmark, from an earlier version, does not say whether it was read from its start. Fix: remove it yourself, or have `tailrace rewind` send it again";
  }
  if (bookmark.skipped > 0) {
    return "InitialPosition skipped what it held at the first start. Fix: `tailrace rewind` sends that too";
  }
  return pathInside(options.Directory, bookmark.path) ? undefined : "it is a link, or really lies outside Directory";
}
