import { countOf, formatBytes } from "../../base/units.js";
import type { Diagnosis } from "../../contracts/diagnosis.js";
import { openLog } from "./content/content.js";
import type { TailerOptions } from "./options.js";
import { Problems, summarize } from "./problems.js";
import { explainEmptySelection } from "./silence.js";
import { Folders } from "./tracking/folders.js";
import { Selection } from "./tracking/selection.js";

/** Lists and opens the files that the source would read. */
export function diagnoseFiles(options: TailerOptions): Diagnosis[] {
  const { Directory } = options;
  const problems = new Problems();
  const folders = new Folders(new Selection(options), problems);
  const listed = folders.list();
  let [count, bytes] = [0, 0];
  for (const file of listed.flatMap(({ files }) => [...files].flatMap((path) => folders.find(path) ?? []))) {
    try {
      openLog(file.path).close();
      count++;
      bytes += file.size;
    } catch (error) {
      problems.note(file.path, error);
    }
  }
  const problem = summarize(problems.take());
  const found: Diagnosis[] = problem ? [{ outcome: "error", message: problem }] : [];
  if (count > 0) {
    found.push({
      outcome: "ok",
      message: `can read ${countOf(count, "file")} (${formatBytes(bytes)}) in ${Directory}`,
    });
  } else if (!problem) {
    found.push({ outcome: "warning", message: explainEmptySelection(options) });
  }
  return found;
}
