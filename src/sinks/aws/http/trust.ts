import { existsSync } from "node:fs";
import tls from "node:tls";
import { readAuthorities } from "../options.js";

/** TLS settings that trust Node's authorities, the system's on Windows, `bundle` and `AWS_CA_BUNDLE`. */
export async function secureContext(bundle: string | undefined): Promise<tls.SecureContext> {
  const added = [bundle, process.env.AWS_CA_BUNDLE].flatMap((file) => (file ? readAuthorities(file) : []));
  if (process.platform === "win32")
    added.push(...(await import("../../../platform/win32/certificates.js")).systemCertificates());
  if (added.length === 0) return tls.createSecureContext();

  // Naming any authority turns Node's own off, those of NODE_EXTRA_CA_CERTS included.
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  if (extra && existsSync(extra)) added.push(readAuthorities(extra));
  return tls.createSecureContext({ ca: [...tls.rootCertificates, ...added] });
}
