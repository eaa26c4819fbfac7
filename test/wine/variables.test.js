import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Machine } from "./harness/machine.js";

const machine = new Machine({});
after(() => machine.shutDown());
const expand = (text) => machine.call(new URL("guest/variables.js", import.meta.url), "expandEnvironment", text);

test("the client id comes from the firmware, and variable names ignore case", async () => {
  assert.match(await expand("{UniqueClientId} {SYSTEMdrive}"), /^[\da-f]{64} C:$/i);
});
