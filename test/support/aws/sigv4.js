// Checks Signature Version 4 from the bytes on the wire. It shares nothing with the signer under test.
import { createHash, createHmac } from "node:crypto";
import { Rejection, ruleOf } from "./rules.js";

const AUTHORIZATION =
  /^AWS4-HMAC-SHA256 Credential=([^/]+)\/(\d{8})\/([^/]+)\/([^/]+)\/aws4_request, ?SignedHeaders=([^,]+), ?Signature=([0-9a-f]{64})$/;
const ALLOWED_SKEW_MS = 300_000;

const sha256 = (data) => createHash("sha256").update(data).digest("hex");
const escapeSegment = (segment) =>
  encodeURIComponent(segment).replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);
const must = ruleOf("IncompleteSignatureException");

/** What the request claims: `accessKey`, `region` and `service`, among others. */
export function claimsOf(headers) {
  const [, accessKey, day, region, service, signed, signature] = AUTHORIZATION.exec(headers.authorization ?? "") ?? [];
  return { accessKey, day, region, service, signed: signed?.split(";"), signature };
}

/** Throws a `Rejection` unless one of `keys` signed the request at about `now`. */
export function verifySignature({ method, url, headers }, body, keys, now) {
  const { accessKey, day, region, service, signed, signature } = claimsOf(headers);
  must(accessKey, "the Authorization header is malformed");
  const needed = Object.keys(headers).filter((name) => name === "host" || name.startsWith("x-amz-"));
  must(
    needed.every((name) => signed.includes(name)),
    "a header that must be signed is not",
  );
  must(
    signed.every((name, at) => name in headers && (at === 0 || signed[at - 1] < name)),
    "SignedHeaders is wrong",
  );

  const key = keys.get(accessKey);
  if (!key || key.token !== headers["x-amz-security-token"]) {
    throw new Rejection("UnrecognizedClientException", "The security token included in the request is invalid.");
  }
  if (key.expired)
    throw new Rejection("ExpiredTokenException", "The security token included in the request is expired");

  const stamp = headers["x-amz-date"] ?? "";
  must(/^\d{8}T\d{6}Z$/.test(stamp) && stamp.startsWith(day), "X-Amz-Date is malformed, or of another day");
  const signedAt = Date.parse(stamp.replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
  if (Math.abs(signedAt - now) > ALLOWED_SKEW_MS) throw new Rejection("InvalidSignatureException", "Signature expired");

  const bodyHash = sha256(body);
  must((headers["x-amz-content-sha256"] ?? bodyHash) === bodyHash, "the body does not match its hash");
  const canonical = [
    method,
    url.split("/").map(escapeSegment).join("/"),
    "",
    ...signed.map((name) => `${name}:${headers[name].split(/\s+/).join(" ")}`),
    "",
    signed.join(";"),
    bodyHash,
  ];
  const scope = [day, region, service, "aws4_request"];
  const text = ["AWS4-HMAC-SHA256", stamp, scope.join("/"), sha256(canonical.join("\n"))].join("\n");
  let mac = `AWS4${key.secret}`;
  for (const part of [...scope, text]) mac = createHmac("sha256", mac).update(part).digest();
  if (mac.toString("hex") !== signature) {
    const quoted = `The Canonical String for this request should have been\n'${canonical.join("\n")}'`;
    throw new Rejection("InvalidSignatureException", `The request signature does not match.\n\n${quoted}`);
  }
}
