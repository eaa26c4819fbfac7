import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { oldBatch } from "../cli/migrate/old-agent.js";
import { flowConfig } from "../support/configs.js";
import { Machine } from "./harness/machine.js";

test("with no flags, migrate finds the AWS agent in its Windows places, and run goes on from there", async (t) => {
  const machine = new Machine();
  t.after(() => machine.shutDown());
  const data = "C:\\ProgramData\\Amazon\\AWSKinesisTap";
  const sink = { SinkType: "FileSystem", FilePath: "%ProgramData%\\out.txt" };
  const config = flowConfig({ source: { Directory: "C:\\Logs\\" }, sink });
  machine.write("C:\\Program Files\\Amazon\\AWSKinesisTap\\appsettings.json", config);
  machine.write("C:\\Logs\\App.log", "sent\r\nunread\r\n");
  machine.write(`${data}\\Bookmarks\\in.bm`, "c:\\logs\\app.LOG,6\r\n");
  machine.write(`${data}\\Queue\\out\\Index`, "0 1");
  machine.write(`${data}\\Queue\\out\\000000000`, oldBatch("FileSystem", ["queued"]));

  for (const command of [["migrate"], ["doctor"], ["run", "--drain"]]) {
    const { code, stdout, stderr } = await machine.tailrace(command).exited;
    assert.equal(code, 0, stdout + stderr);
  }
  assert.equal(readFileSync(machine.path("C:\\ProgramData\\out.txt"), "utf8"), "queued\r\nunread\r\n");
});
