// The routines behind a table of fields; `Routines` in ../workspace.ts describes them. They share one memory, so they
// are one module. Loads and stores run up to 16 bytes past an end, and loads in search of line ends 32.
export { copy, find, indexOf, putSpans } from "./bytes.part.kernel";
export { cuesIn } from "./cues.part.kernel";
export { cutRun, findLineEnds, findZero } from "./line-ends.part.kernel";
export { match } from "./match.part.kernel";
export { readObject } from "./read-json.part.kernel";
export { split } from "./split.part.kernel";
export { writeJson, writeXml } from "./write.part.kernel";
