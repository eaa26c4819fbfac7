// Rules for values that end up in a URL or an HTTP header. They run at load, and again once variables have expanded.
import { InputError } from "../../base/errors.js";

/** Headers that frame, address or sign the request. */
const RESERVED_HEADER =
  /^(authorization|connection|content-(encoding|length|type)|expect|host|te|trailer|transfer-encoding|upgrade|x-amz-(content-sha256|date|security-token|target))$/i;

export const isReservedHeader = (name: string) => RESERVED_HEADER.test(name);

/** Puts a check off for a value that has variables still to expand. */
export const unlessVariable = (check: (value: string) => void) => (value: string) => {
  if (!value.includes("{")) check(value);
};

export function checkRegion(region: string): void {
  if (!/^[a-z0-9]+(-[a-z0-9]+)*$/i.test(region)) {
    throw new InputError(`${JSON.stringify(region)} is not a region`, 'write a name such as "us-east-1"');
  }
}

export function checkHeaders(headers: Readonly<Record<string, string>>): void {
  for (const [name, value] of Object.entries(headers)) {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) {
      throw new InputError(`${JSON.stringify(name)} is not a header name`, "use letters, digits and hyphens");
    }
    if (!/^[\t -~]*$/.test(value)) {
      throw new InputError(`the header ${name} has a character that headers cannot carry`, "use printable ASCII");
    }
  }
}

/** Undefined unless `text` is an http or https URL. */
function parseHttpUrl(text: string): URL | undefined {
  return /^\s*https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
}

export function parseServiceUrl(text: string): URL {
  const url = parseHttpUrl(text);
  if (url && !url.username && !url.password && !url.search) return url;
  throw new InputError(
    "the endpoint is not an http or https URL, or it has a user name or a query",
    'write it like "https://kinesis.us-east-1.amazonaws.com"',
  );
}

/** A host, a host and port, or a URL. The text stays out of the error, as it may hold a password. */
export function parseProxyHost(text: string): URL {
  const [, scheme = "http://", login = "", address] = /^(\w+:\/\/)?(.*@)?(.*)$/s.exec(text.trim())!;
  // A URL's host would begin at any of these, which a Windows login (`CORP\alice`) or a password may well hold.
  const url = parseHttpUrl(scheme + login.replace(/[\\/?#]/g, encodeURIComponent) + address);
  if (url) return url;
  throw new InputError("the proxy is not a host name or an http or https URL", 'write it like "proxy.example.com"');
}
