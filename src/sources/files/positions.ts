import { resolve } from "node:path";
import { onWindows } from "../../base/on-windows.js";
import type { Positions } from "../../contracts/source.js";
import type { FileSourceType } from "../../records/parsers/options.js";
import type { tailerOptions } from "./options.js";

export const filePositions = (type: FileSourceType): Positions<typeof tailerOptions> => ({
  kind: "files",
  describe: ({ Directory, ...keys }) => ({
    place: onWindows ? resolve(Directory).toLowerCase() : resolve(Directory),
    selection: Object.entries(keys).filter(([key, value]) => /Filter$|^IncludeSubdirectories$/.test(key) && value),
  }),
  inherit: async (...args) => (await import("./legacy.js")).inherit(...args),
  rewound: async (options, rewind) => (await import("./rewind.js")).rewound({ ...options, type }, rewind),
});
