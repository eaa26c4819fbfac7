/**
 * Bookmarks, in one table. LMDB limits the size of a key, so names and keys are hashed:
 *
 *   key    16 bytes of the SHA-256 of the name as JSON, then the same of the key
 *   value  JSON: [name, key, value]
 *
 * A save survives a crash whole or not at all.
 */
import { createHash } from "node:crypto";
import type { Bookmarks } from "./contract.js";
import type { Change, Table } from "./table.js";

// JSON first, because UTF-8 would make all lone surrogates, which Windows allows in paths, the same.
const digest = (text: string) => createHash("sha256").update(JSON.stringify(text)).digest().subarray(0, 16);

export function bookmarksIn(table: Table): Bookmarks {
  return {
    load(name) {
      const bookmarks = new Map<string, unknown>();
      for (const [, json] of table.entries(digest(name))) {
        const [, key, value] = JSON.parse(json.toString()) as [string, string, unknown];
        bookmarks.set(key, value);
      }
      return bookmarks;
    },

    names() {
      const names = new Map<string, string>();
      for (const [key, json] of table.entries()) {
        const prefix = key.toString("hex", 0, 16);
        if (key.length === 32 && !names.has(prefix)) names.set(prefix, (JSON.parse(json.toString()) as [string])[0]);
      }
      return [...names.values()];
    },

    async save(changes) {
      const writes: Change[] = [];
      for (const [name, values] of changes) {
        const prefix = digest(name);
        for (const [key, value] of values) {
          const json = value === null ? undefined : Buffer.from(JSON.stringify([name, key, value]));
          writes.push([Buffer.concat([prefix, digest(key)]), json]);
        }
      }
      if (writes.length > 0) await table.write(writes);
    },
  };
}
