// The Windows side of win32.test.js.
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { systemCertificates } from "#src/platform/win32/certificates.js";
import { systemDll } from "#src/platform/win32/dll.js";
import { checked } from "#src/platform/win32/errors.js";
import { HANDLE_TABLE_BYTES, HandleTable } from "#src/platform/win32/handles.js";
import { kernel32 } from "#src/platform/win32/kernel32.js";
import { copyNative } from "#src/platform/win32/memory.js";
import { closeToOrdinaryUsers } from "#src/platform/win32/private-dir.js";
import { ordinaryWriterOf, writerIn } from "#src/platform/win32/writers.js";

const closers = { event: kernel32().CloseHandle };

export function failedCall() {
  try {
    return checked("CloseHandle", kernel32().CloseHandle(0x7770n));
  } catch ({ message, errorCode }) {
    return { message, errorCode };
  }
}

export async function handleOfTerminatedWorker() {
  const scratch = new SharedArrayBuffer(HANDLE_TABLE_BYTES);
  const worker = new Worker(new URL(import.meta.url), { workerData: scratch });
  const [handle] = await once(worker, "message");
  const isOpen = () => kernel32().WaitForSingleObject(handle, 0) === 0;
  await worker.terminate();
  const afterTermination = isOpen();
  new HandleTable(closers, scratch).closeAll();
  return { afterTermination, afterRelease: isOpen() };
}

if (!isMainThread) {
  parentPort.postMessage(
    new HandleTable(closers, workerData).open("event", () => kernel32().CreateEventW(null, 1, 1, null)),
  );
  setInterval(() => {}, 1000);
}

/** The certificates after the machine's stores have been given these, each a store's name and base64 DER. */
export function certificatesWith(additions) {
  const bind = systemDll("crypt32");
  const open = bind("void *CertOpenStore(uintptr_t, uint32, void *, uint32, str16)");
  const add = bind("int CertAddEncodedCertificateToStore(void *, uint32, void *, uint32, uint32, void *)");
  for (const [name, base64] of additions) {
    const store = checked("CertOpenStore", open(10, 0, null, 0x20000, name));
    const der = Buffer.from(base64, "base64");
    checked("adding a certificate", add(store, 1, der, der.length, 4, null));
    bind("int CertCloseStore(void *, uint32)")(store, 0);
  }
  return systemCertificates();
}

export function closeFolder(dir) {
  mkdirSync(dir);
  closeToOrdinaryUsers(dir);
}

export function closeMissingFolder(dir) {
  try {
    return closeToOrdinaryUsers(dir);
  } catch (error) {
    return error.message;
  }
}

/** Windows itself turns each text into a descriptor. */
export function writersIn(cases) {
  const parse = systemDll("advapi32")(
    "int ConvertStringSecurityDescriptorToSecurityDescriptorW(str16, uint32, void *, void *)",
  );
  return cases.map(([text, relation]) => {
    const [address, size] = [new BigUint64Array(1), new Uint32Array(1)];
    checked(text, parse(text, 1, address, size));
    return writerIn(copyNative(address[0], size[0]), relation, "S-1-5-21-1-2-3-1000") ?? null;
  });
}

export const writerOf = async (path) => (await ordinaryWriterOf(path, "file").catch(({ message }) => message)) ?? null;

export async function lmdbRoundTrip(path) {
  const { open } = await import("lmdb");
  const written = open({ path });
  await written.put("key", "value");
  await written.close();
  return open({ path }).get("key");
}
