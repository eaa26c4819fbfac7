/**
 * What the source holds in Windows, kept in its scratch memory so that the supervisor can end and free it: the handle
 * table, then one byte that is 1 during a call that has no timeout.
 */
import { Guard } from "../../contracts/guard.js";
import type { Pointer } from "../../platform/win32/dll.js";
import { checked } from "../../platform/win32/errors.js";
import { HANDLE_TABLE_BYTES, HandleTable } from "../../platform/win32/handles.js";
import { kernel32 } from "../../platform/win32/kernel32.js";
import { wevtapi } from "./wevtapi.js";

export class Resources {
  readonly handles: HandleTable<"event" | "object" | "signal">;
  readonly #connecting: Uint8Array;

  constructor(
    scratch: ArrayBufferLike = new ArrayBuffer(HANDLE_TABLE_BYTES + 1),
    readonly guard = new Guard(),
  ) {
    const { EvtClose } = wevtapi();
    this.handles = new HandleTable({ event: EvtClose, object: EvtClose, signal: kernel32().CloseHandle }, scratch);
    this.#connecting = new Uint8Array(scratch, HANDLE_TABLE_BYTES, 1);
  }

  /** Lists the object that the call named `call` creates, or throws its error. */
  open(call: string, create: () => Pointer): bigint {
    return checked(call, this.handles.open("object", create));
  }

  /** The same for a call that waits on the Event Log service for as long as that takes, until `interrupt`. */
  connect(call: string, create: () => Pointer): bigint {
    this.#connecting[0] = 1;
    this.guard.waiting = true;
    try {
      return this.open(call, create);
    } finally {
      this.#connecting[0] = 0;
      this.guard.waiting = false;
      this.guard.beat();
    }
  }
}

/** Windows can only cancel such calls for the whole process. Another source that is hit connects again. */
export function interrupt(scratch: SharedArrayBuffer): void {
  if (new Uint8Array(scratch)[HANDLE_TABLE_BYTES]) wevtapi().EvtCancel(null);
}

export function release(scratch: SharedArrayBuffer): void {
  new Resources(scratch).handles.closeAll();
}
