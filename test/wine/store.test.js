import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { after, test } from "node:test";
import { Machine } from "./harness/machine.js";

const machine = new Machine({ standIns: ["permissions"] });
after(() => machine.shutDown());
const call = (...args) => machine.call(new URL("guest/store.js", import.meta.url), ...args);

test("bookmarks and queues outlive their process, and drained files are deleted", async () => {
  for (const record of ["a", "b", "c"]) await call("addAndSettle", "C:\\state é", record);
  assert.deepEqual(await call("addAndSettle", "C:\\state é", "d"), {
    records: ["b", "c"],
    bookmarks: [["last", "c"]],
    logged: [],
  });
  const files = readdirSync(machine.path("C:\\queues é"), { recursive: true });
  assert.equal(files.filter((name) => name.endsWith(".mdb")).length, 2);
});

test("the agent holds its state directory, and answers on a pipe only to those who can read its token", async () => {
  machine.write("C:\\logs\\app.log", "line\n");
  machine.write("C:\\appsettings.json", {
    Sources: [{ Id: "source", SourceType: "DirectorySource", Directory: "C:\\logs", RecordParser: "SingleLine" }],
    Sinks: [{ Id: "sink", SinkType: "Console" }],
    Pipes: [{ Id: "pipe", SourceRef: "source", SinkRef: "sink" }],
  });
  const start = (...args) => machine.tailrace([...args, "--state-dir", "C:\\held"]);
  const agent = start("run", "--config", "C:\\appsettings.json");
  await agent.prints(/ started with /);

  const second = await start("run", "--config", "C:\\appsettings.json").exited;
  assert.equal(second.code, 1);
  assert.match(second.stderr, /it is in use by a running agent \(process \d+ on /);
  const { actors } = JSON.parse((await start("status", "--json").exited).stdout);
  assert.deepEqual(
    actors.map(({ id }) => id),
    ["source", "pipe", "sink"],
  );
  assert.equal(await call("askWithoutToken", "C:\\held"), '{"error":"the agent refused the request"}\n');

  await agent.stop("SIGKILL");
  assert.match((await start("status").exited).stderr, /no agent is running/);
  assert.equal((await start("queue", "list").exited).stdout, "Nothing is queued or set aside.\n");
});

test("an account that may modify the state directory, but not set its permissions, can run the agent", async () => {
  machine.scripts.permissions.send(["modify-only"]);
  const args = ["run", "--drain", "--config", "C:\\appsettings.json", "--state-dir", "C:\\given"];
  const { code, stderr } = await machine.tailrace(args).exited;
  assert.equal(code, 0, stderr);
});

test("a file is replaced although a reader has it open for a moment", async () => {
  assert.equal(await call("replaceWhileOpen", "C:\\replaced.json"), "new");
});

for (const file of ["run\\lock", "inventory.json"]) {
  test(`the store opens although a scanner has ${file} open for a moment`, async () => {
    assert.deepEqual(await call("openWhileScanned", "C:\\scanned", file), []);
  });
}
