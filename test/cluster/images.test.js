// No engine here can build an image, so the Linux one is laid out by hand, with this tree's node_modules for npm's.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { DockerfileParser } from "dockerfile-ast";
import { validate } from "dockerfile-utils";
import { ROOT } from "../support/project.js";
import { tempDir } from "../support/temp.js";
import { DOCKERFILES } from "./rehearsal.js";

test("the image files pass their linter", () => {
  for (const file of Object.values(DOCKERFILES)) assert.deepEqual(validate(readFileSync(file, "utf8")), [], file);
});

test("what the Linux image copies is enough to build the agent and to start it", () => {
  const file = DOCKERFILES["tailrace-linux"];
  const context = readFileSync(`${file}.dockerignore`, "utf8").match(/(?<=^!).*/gm);
  const root = tempDir();
  let [cwd, version] = [];
  for (const instruction of DockerfileParser.parse(readFileSync(file, "utf8")).getInstructions()) {
    const [keyword, text] = [instruction.getKeyword(), instruction.getArgumentsContent()];
    if (keyword === "WORKDIR") {
      cwd = join(root, text);
      mkdirSync(cwd, { recursive: true });
    } else if (keyword === "COPY") {
      const paths = text.split(" ");
      const to = paths.pop();
      for (const path of paths) {
        assert.ok(path.startsWith("/") || context.includes(path), `${path} is not ignored`);
        const target = join(cwd, to === "./" ? basename(path) : to);
        cpSync(join(path.startsWith("/") ? root : ROOT, path), target, { recursive: true });
      }
    } else if (text.startsWith('["npm", "ci"')) symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"));
    else if (keyword === "RUN" && text.startsWith('["node"'))
      execFileSync(process.execPath, JSON.parse(text).slice(1), { cwd });
    else if (keyword === "ENTRYPOINT")
      version = execFileSync(process.execPath, [join(root, JSON.parse(text)[1]), "--version"]);
  }
  assert.match(String(version), /^\d+\.\d+\.\d+/);
});
