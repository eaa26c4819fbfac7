import { lazy } from "../../base/lazy.js";
import { ansiStringAt } from "./decode.js";
import { type Pointer, systemDll } from "./dll.js";
import { errorOf, lastError } from "./errors.js";
import {
  CERT_CONTEXT,
  CERT_ENHKEY_USAGE,
  CERT_STORE_OPEN_EXISTING_FLAG,
  CERT_STORE_PROV_SYSTEM_W,
  CERT_STORE_READONLY_FLAG,
  CERT_SYSTEM_STORE_CURRENT_USER,
  CERT_SYSTEM_STORE_LOCAL_MACHINE,
  CRYPT_E_NOT_FOUND,
  ERROR_SUCCESS,
} from "./layouts.js";
import { copyNative, OutputBuffer } from "./memory.js";

/** "Server authentication" and "any purpose". */
const SERVER_USAGES = ["1.3.6.1.5.5.7.3.1", "2.5.29.37.0"];

const crypt32 = lazy(() => {
  const bind = systemDll("crypt32");
  return {
    CertOpenStore: bind<(provider: number, encoding: 0, keys: null, flags: number, name: string) => Pointer>(
      "void *CertOpenStore(uintptr_t, uint32, void *, uint32, str16)",
    ),
    CertEnumCertificatesInStore: bind<(store: bigint, previous: Pointer) => Pointer>(
      "void *CertEnumCertificatesInStore(void *, void *)",
    ),
    CertGetEnhancedKeyUsage: bind<(certificate: bigint, flags: 0, usage: Buffer, size: Uint32Array) => number>(
      "int CertGetEnhancedKeyUsage(void *, uint32, void *, void *)",
    ),
    CertCloseStore: bind<(store: bigint, flags: 0) => number>("int CertCloseStore(void *, uint32)"),
  };
});

/** Windows also keeps roots that it trusts only for signing code or mail. */
function vouchesForServers(certificate: bigint, usage: OutputBuffer): boolean {
  const { CertGetEnhancedKeyUsage } = crypt32();
  if (usage.fill((buffer, size) => errorOf(CertGetEnhancedKeyUsage(certificate, 0, buffer, size))) !== ERROR_SUCCESS) {
    return false;
  }
  const count = usage.bytes.readUInt32LE(CERT_ENHKEY_USAGE.cUsageIdentifier);
  // An empty list means every use or none, and only the last error tells which.
  if (count === 0) return lastError() === CRYPT_E_NOT_FOUND;
  const list = usage.follow(CERT_ENHKEY_USAGE.rgpszUsageIdentifier)!;
  return Array.from({ length: count }, (_, index) => ansiStringAt(usage.bytes, usage.follow(list + 8 * index)!)).some(
    (identifier) => SERVER_USAGES.includes(identifier),
  );
}

function toPem(certificate: bigint): string {
  const context = copyNative(certificate, CERT_CONTEXT.size);
  const der = copyNative(
    context.readBigUInt64LE(CERT_CONTEXT.pbCertEncoded),
    context.readUInt32LE(CERT_CONTEXT.cbCertEncoded),
  );
  return `-----BEGIN CERTIFICATE-----\n${der.toString("base64").replace(/.{1,64}/g, "$&\n")}-----END CERTIFICATE-----\n`;
}

/** The machine's and the account's stores of that name. A store that is absent counts as empty. */
function readStores(name: string, wanted: (certificate: bigint) => boolean): Set<string> {
  const { CertOpenStore, CertEnumCertificatesInStore, CertCloseStore } = crypt32();
  const found = new Set<string>();
  for (const location of [CERT_SYSTEM_STORE_LOCAL_MACHINE, CERT_SYSTEM_STORE_CURRENT_USER]) {
    const flags = location | CERT_STORE_OPEN_EXISTING_FLAG | CERT_STORE_READONLY_FLAG;
    const store = CertOpenStore(CERT_STORE_PROV_SYSTEM_W, 0, null, flags, name);
    if (!store) continue;
    // Each step frees the certificate before it.
    for (let next = CertEnumCertificatesInStore(store, null); next; next = CertEnumCertificatesInStore(store, next)) {
      if (wanted(next)) found.add(toPem(next));
    }
    CertCloseStore(store, 0);
  }
  return found;
}

/** The roots that Windows trusts to identify servers, as PEM. Add them to Node's own: Windows fetches many on demand. */
export function systemCertificates(): string[] {
  const usage = new OutputBuffer();
  const distrusted = readStores("Disallowed", () => true);
  return [...readStores("ROOT", (root) => vouchesForServers(root, usage))].filter((pem) => !distrusted.has(pem));
}
