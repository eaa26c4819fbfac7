import assert from "node:assert/strict";
import { hostname } from "node:os";
import { test } from "node:test";
import fc from "fast-check";
import { identityIn } from "#src/records/templates/client-id.js";
import { expandEnvironment, expandPercent } from "#src/records/templates/variables.js";

Object.assign(process.env, { SITE: "{BLANK}$&", BLANK: " " });
delete process.env.COMPUTERNAME;

test("a bare name stays when it is unset or blank, and a prefixed one does not", () => {
  assert.equal(expandEnvironment("{SITE}|{BLANK}|{UNSET}|{toString}"), "{BLANK}$&|{BLANK}|{UNSET}|{toString}");
  assert.equal(expandEnvironment("{ENV:BLANK}|{env:UNSET}|{instance_id}|%SITE%"), " ||{instance_id}|%SITE%");
});

test("the computer name is known on every system", () => {
  const short = hostname().split(".")[0];
  assert.equal(expandEnvironment("{ComputerName} {env:computername}"), `${short} ${short}`);
});

test("the uniform timestamp comes from the system clock", (t) => {
  t.mock.timers.enable({ apis: ["Date"], now: Date.parse("2024-03-05T10:15:30.120Z") });
  assert.equal(expandEnvironment("{UniformTimestamp}"), "2024-03-05T10:15:30.120 UTC");
});

test("percent variables expand as on Windows", () => {
  assert.equal(expandPercent("%SITE%\\%UNSET%\\100%%BLANK%%"), "{BLANK}$&\\%UNSET%\\100% %");
});

test("the serial number and UUID are read from the firmware's tables", () => {
  const firmware = Buffer.concat([
    Buffer.alloc(8),
    Buffer.from("\x00\x04\x00\x00bios\0\0"),
    Buffer.from("011901000100000233221100554477668899aabbccddeeff06", "hex"),
    Buffer.from("maker\0SN-1 \0\0"),
  ]);
  assert.deepEqual(identityIn(firmware), { serial: "SN-1", uuid: "00112233-4455-6677-8899-AABBCCDDEEFF" });
  const damaged = fc.property(fc.nat(firmware.length), fc.nat(firmware.length), fc.nat(255), (cut, at, byte) => {
    const identity = identityIn(
      Buffer.from(firmware)
        .fill(byte, at, Math.min(at + 1, firmware.length))
        .subarray(0, cut),
    );
    return identity === undefined || identity.uuid.length === 36;
  });
  fc.assert(damaged, { seed: 9, numRuns: 1000 });
});
