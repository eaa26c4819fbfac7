// The file sources' own tests again, with Windows paths, file ids, line ends and code page.
import { mkdirSync } from "node:fs";
import { userInfo } from "node:os";
import { after, test } from "node:test";
import { Machine } from "./harness/machine.js";

const machine = new Machine();
after(() => machine.shutDown());
// Wine names this folder as TEMP, and a new machine does not have it.
mkdirSync(machine.path(`C:\\users\\${userInfo().username}\\Temp`), { recursive: true });

for (const name of ["rotation", "positions", "records", "encodings", "tailer", "model"]) {
  test(`file sources on Windows: ${name}`, (t) =>
    machine.runSuite(t, new URL(`../sources/files/${name}.test.js`, import.meta.url)));
}
