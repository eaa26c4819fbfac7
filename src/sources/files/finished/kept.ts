import { existsSync } from "node:fs";
import { countOf } from "../../../base/units.js";
import type { Bookmark } from "../bookmark.js";

/** The files that `AfterDelivery` leaves in place. A verdict holds until the file is read further or moves. */
export class Kept {
  readonly #byPath = new Map<string, Pick<Bookmark, "id" | "born" | "offset"> & { reason: string }>();

  has({ id, born, path, offset }: Bookmark): boolean {
    const kept = this.#byPath.get(path);
    return kept?.id === id && kept.born === born && kept.offset === offset;
  }

  /** Without a reason, the file may go. */
  set({ id, born, path, offset }: Bookmark, reason: string | undefined): void {
    if (reason) this.#byPath.set(path, { id, born, offset, reason });
    else this.#byPath.delete(path);
  }

  notice(): string | undefined {
    for (const [path, { reason }] of this.#byPath) {
      if (existsSync(path)) {
        return `AfterDelivery leaves ${countOf(this.#byPath.size, "file")} in place, such as ${path}: ${reason}`;
      }
      this.#byPath.delete(path);
    }
    return undefined;
  }
}
