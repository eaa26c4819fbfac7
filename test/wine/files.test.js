// The file sources' own tests again, with Windows paths, file ids, line ends and code page.
import { after, test } from "node:test";
import { Machine } from "./harness/machine.js";

const machine = new Machine();
after(() => machine.shutDown());

// Not the model: Wine gives the time of the last write for that of creation, so its histories fail at random.
for (const name of ["rotation", "positions", "records", "encodings", "tailer", "windows-quirks"]) {
  test(`file sources on Windows: ${name}`, (t) =>
    machine.runSuite(t, new URL(`../sources/files/${name}.test.js`, import.meta.url)));
}
