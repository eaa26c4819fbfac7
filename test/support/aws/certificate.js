// Makes X.509 certificates with node:crypto alone, so that tests need no openssl binary and no committed key.
import { generateKeyPairSync, randomBytes, sign } from "node:crypto";

const DAY_MS = 86_400_000;

function der(tag, ...parts) {
  const content = Buffer.concat(parts);
  const { length } = content;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}

const hex = (digits) => Buffer.from(digits, "hex");
const sequence = (...parts) => der(0x30, ...parts);
const oid = (digits) => der(0x06, hex(digits));
const utcTime = (ms) => der(0x17, Buffer.from(new Date(ms).toISOString().replace(/^\d\d|[-:T]|\.\d+/g, "")));
const commonName = (name) => sequence(der(0x31, sequence(oid("550403"), der(0x0c, Buffer.from(name)))));
const extension = (id, value) => sequence(oid(id), der(0x04, value));

const ECDSA_SHA256 = sequence(oid("2a8648ce3d040302"));
const IS_AUTHORITY = extension("551d13", sequence(der(0x01, hex("ff"))));
const LOOPBACK_NAMES = extension("551d11", sequence(der(0x82, Buffer.from("localhost")), der(0x87, hex("7f000001"))));

function issue(name, purpose, issuer) {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const signed = sequence(
    der(0xa0, der(0x02, hex("02"))),
    der(0x02, hex("01"), randomBytes(8)),
    ECDSA_SHA256,
    commonName(issuer?.name ?? name),
    sequence(utcTime(Date.now() - DAY_MS), utcTime(Date.now() + 7 * DAY_MS)),
    commonName(name),
    publicKey.export({ type: "spki", format: "der" }),
    der(0xa3, sequence(purpose)),
  );
  const signature = der(0x03, hex("00"), sign("sha256", signed, issuer?.privateKey ?? privateKey));
  const lines = sequence(signed, ECDSA_SHA256, signature)
    .toString("base64")
    .match(/.{1,64}/g);
  return { name, privateKey, pem: `-----BEGIN CERTIFICATE-----\n${lines.join("\n")}\n-----END CERTIFICATE-----\n` };
}

/** A new private authority, `ca`, and from it a `cert` and `key` for 127.0.0.1 and localhost. All are PEM. */
export function loopbackCertificate() {
  const authority = issue(`Tailrace test authority ${randomBytes(4).toString("hex")}`, IS_AUTHORITY);
  const server = issue("localhost", LOOPBACK_NAMES, authority);
  return { ca: authority.pem, cert: server.pem, key: server.privateKey.export({ type: "pkcs8", format: "pem" }) };
}
