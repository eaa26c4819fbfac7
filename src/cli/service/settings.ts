import { checked } from "../../platform/win32/errors.js";
import { addressOf, wideBytes } from "../../platform/win32/memory.js";
import { advapi32 } from "./advapi32.js";
import * as svc from "./layouts.js";

const DESCRIPTION = "Ships logs, events and metrics to Kinesis, Firehose, CloudWatch and S3.";
/** Windows repeats the last for ever. */
const RESTART_DELAYS_MS = [1000, 10_000, 60_000];
const FORGET_FAILURES_AFTER_SECONDS = 3600;
/** How long Windows waits for the agent to stop: the agent's own deadline and its margin. */
export const STOP_WITHIN_MS = 20_000;

/** A struct with what it points to right behind it, so that neither can be freed without the other. */
function withTail(size: number, pointerAt: number, tail: Buffer): Buffer {
  const bytes = Buffer.alloc(size + tail.length);
  tail.copy(bytes, size);
  bytes.writeBigUInt64LE(addressOf(bytes) + BigInt(size), pointerAt);
  return bytes;
}

function failureActions(): Buffer {
  const { SC_ACTION, SERVICE_FAILURE_ACTIONSW: ACTIONS } = svc;
  const list = Buffer.alloc(RESTART_DELAYS_MS.length * SC_ACTION.size);
  RESTART_DELAYS_MS.forEach((delay, index) => {
    list.writeUInt32LE(svc.SC_ACTION_RESTART, index * SC_ACTION.size + SC_ACTION.Type);
    list.writeUInt32LE(delay, index * SC_ACTION.size + SC_ACTION.Delay);
  });
  const actions = withTail(ACTIONS.size, ACTIONS.lpsaActions, list);
  actions.writeUInt32LE(FORGET_FAILURES_AFTER_SECONDS, ACTIONS.dwResetPeriod);
  actions.writeUInt32LE(RESTART_DELAYS_MS.length, ACTIONS.cActions);
  return actions;
}

/** Sets how the service starts, stops and recovers. The handle needs the rights to change and to start it. */
export function applySettings(service: bigint): void {
  const set = (setting: number, info: ArrayBufferView) =>
    checked("ChangeServiceConfig2", advapi32().ChangeServiceConfig2W(service, setting, info));
  const { size, lpDescription } = svc.SERVICE_DESCRIPTIONW;
  set(svc.SERVICE_CONFIG_DESCRIPTION, withTail(size, lpDescription, wideBytes(DESCRIPTION)));
  set(svc.SERVICE_CONFIG_FAILURE_ACTIONS, failureActions());
  // Each of these structs is one BOOL or DWORD. The first makes a failure code count like a crash.
  set(svc.SERVICE_CONFIG_FAILURE_ACTIONS_FLAG, Uint32Array.of(1));
  set(svc.SERVICE_CONFIG_DELAYED_AUTO_START_INFO, Uint32Array.of(1));
  set(svc.SERVICE_CONFIG_PRESHUTDOWN_INFO, Uint32Array.of(STOP_WITHIN_MS));
}
