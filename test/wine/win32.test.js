import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { chmodSync } from "node:fs";
import { after, test } from "node:test";
import { Machine } from "./harness/machine.js";

const machine = new Machine({ standIns: ["permissions"] });
after(() => machine.shutDown());
const call = (...args) => machine.call(new URL("guest/win32.js", import.meta.url), ...args);

function selfSigned(name, ...extensions) {
  const key = [
    "-newkey",
    "ec",
    "-pkeyopt",
    "ec_paramgen_curve:prime256v1",
    "-nodes",
    "-keyout",
    machine.path("C:\\key"),
  ];
  const added = extensions.flatMap((extension) => ["-addext", extension]);
  return String(execFileSync("openssl", ["req", "-x509", ...key, "-subj", `/CN=${name}`, ...added], { stdio: "pipe" }));
}

test("a failed call reports its code and Windows' words for it", async () => {
  assert.deepEqual(await call("failedCall"), { message: "CloseHandle: Invalid handle (error 6)", errorCode: 6 });
});

test("a handle that a terminated worker left open is closed from outside", async () => {
  assert.deepEqual(await call("handleOfTerminatedWorker"), { afterTermination: true, afterRelease: false });
});

test("roots for servers are read from the Windows stores, and distrusted or code-signing ones are not", async () => {
  const roots = {
    anyUse: selfSigned("any"),
    servers: selfSigned("servers", "extendedKeyUsage=clientAuth,serverAuth"),
    code: selfSigned("code", "extendedKeyUsage=codeSigning"),
    distrusted: selfSigned("distrusted"),
  };
  const der = (pem) => new X509Certificate(pem).raw.toString("base64");
  const additions = [...Object.values(roots).map((pem) => ["ROOT", der(pem)]), ["Disallowed", der(roots.distrusted)]];
  const found = await call("certificatesWith", additions);
  assert.deepEqual(
    Object.keys(roots).filter((name) => found.includes(roots[name])),
    ["anyUse", "servers"],
  );
});

test("a private folder is closed to other users", async () => {
  await call("closeFolder", "C:\\private");
  const account = "S-1-5-21-0-0-0-1000";
  assert.deepEqual(machine.scripts.permissions.journal, [
    String.raw`\\?\C:\private D:P(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)(A;OICI;FA;;;${account})`,
    String.raw`\\?\C:\private O:${account}`,
  ]);
  assert.match(
    await call("closeMissingFolder", "C:\\absent"),
    /^setting the permissions of C:\\absent: .*\(error 2\)$/,
  );
});

test("ordinary users who can write are found in a list of permissions", async () => {
  const closed = "(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)(A;OICIIO;GA;;;CO)(A;OICI;0x1200a9;;;BU)";
  // What %ProgramData% hands down: every user may add files.
  const shared = `O:SYD:${closed}(A;CI;0x116;;;BU)`;
  const cases = [
    [`O:BAD:${closed}`, "file", null],
    [`O:S-1-5-21-1-2-3-1000D:${closed}(A;;FA;;;S-1-5-21-1-2-3-1000)`, "file", null],
    [shared, "folder", "Users"],
    [shared, "above", null],
    [`O:BAD:${closed}(A;;0x1301bf;;;AU)`, "above", "Authenticated Users"],
    [`O:BAD:${closed}(A;OICIIO;FA;;;AU)`, "folder", null],
    [`O:BAD:(D;;FA;;;WD)${closed}(A;;FW;;;BU)`, "file", null],
    [`O:BAD:${closed}(A;;FW;;;S-1-5-21-1-2-3-1001)`, "file", "the account S-1-5-21-1-2-3-1001"],
    [`O:S-1-5-21-1-2-3-1001D:${closed}`, "file", "its owner (S-1-5-21-1-2-3-1001)"],
    ["O:BA", "file", "Everyone"],
  ];
  assert.deepEqual(
    await call("writersIn", cases),
    cases.map(([, , writer]) => writer),
  );
});

test("a file's permissions are read from the disk", async () => {
  machine.write("C:\\module.mjs", "");
  for (const [mode, writer] of [
    [0o644, null],
    [0o666, "Everyone"],
  ]) {
    chmodSync(machine.path("C:\\module.mjs"), mode);
    assert.equal(await call("writerOf", "C:\\module.mjs"), writer);
  }
  assert.match(await call("writerOf", "C:\\absent.mjs"), /^reading the permissions of .*\(error 2\)$/);
});

test("LMDB keeps what was written across a reopen", async () => {
  assert.equal(await call("lmdbRoundTrip", "C:\\store"), "value");
});
