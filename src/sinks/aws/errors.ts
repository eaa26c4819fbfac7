import { codeOf, InputError, messageOf } from "../../base/errors.js";
import { type Clue, DeliveryError, type FailureKind } from "../../contracts/destination.js";
import { ClosedBeforeReply } from "./http/connection.js";
import { isTlsFailure } from "./http/network.js";
import type { Reply } from "./http/reply-parser.js";

/** A failed call. `code` is the service's own, such as "ResourceNotFoundException", when it gave one. */
export class AwsError extends DeliveryError {
  constructor(
    kind: FailureKind,
    message: string,
    readonly code?: string,
    clue?: Clue,
  ) {
    super(kind, message, clue);
  }
}

/** The call never left this machine: it has no credentials, say. */
class SetupError extends AwsError {}

/** There are no credentials because STS or the like is down, which it may not be in another region. */
export class IssuerDown extends InputError {}

interface Verdict {
  kind: FailureKind;
  clue?: Clue;
  fix?: string;
}

/** Services differ on the "Exception" at the end of a code, so codes are compared without it. */
const stem = (code: string) => code.replace(/Exception$/, "");
const anyOf = (stems: string) => {
  const known = new Set(stems.split(/\s+/));
  return (code = "") => known.has(stem(code));
};

export const isBadCredentials = anyOf(`ExpiredToken UnrecognizedClient InvalidClientTokenId InvalidAccessKeyId
  InvalidToken MissingAuthenticationToken TokenRefreshRequired`);
export const isBadSignature = anyOf("InvalidSignature SignatureDoesNotMatch RequestExpired RequestTimeTooSkewed");
export const isDenied = anyOf("AccessDenied");
/** Reading the credentials again may mend these. */
export const doubtsCredentials = (code?: string) => isBadCredentials(code) || isBadSignature(code) || isDenied(code);

const VERDICTS: readonly [(code: string) => boolean, Verdict][] = [
  [
    anyOf("Throttling RequestLimitExceeded ProvisionedThroughputExceeded KMSThrottling TooManyRequests SlowDown"),
    { kind: "throttled" },
  ],
  [
    anyOf(
      "InternalFailure InternalError InternalServiceFault InternalServiceError ServiceUnavailable OperationAborted",
    ),
    { kind: "retry" },
  ],
  [anyOf("RequestTimeout"), { kind: "retry", clue: "slow" }],
  [anyOf("RequestEntityTooLarge EntityTooLarge"), { kind: "never", clue: "size" }],
  [
    anyOf(`Validation Serialization InvalidArgument InvalidParameter InvalidParameterValue MissingRequiredParameter
      MissingParameter InvalidParameterCombination`),
    { kind: "never" },
  ],
  [isBadCredentials, { kind: "fix", fix: "renew or correct the credentials; they are read again by themselves" }],
  [isBadSignature, { kind: "fix", fix: "check the secret key, the region and this machine's clock" }],
  [isDenied, { kind: "fix", fix: "grant the permissions that `tailrace doctor` lists" }],
  [anyOf("ResourceNotFound NoSuchBucket"), { kind: "fix", fix: "create it, or correct its name or the Region" }],
  [(code) => code.includes("KMS"), { kind: "fix", fix: "enable its KMS key, and allow these credentials to use it" }],
];

/** The code by which a service, named by its prefix, says "slow down" where others mean something else. */
const OWN_THROTTLING: Readonly<Record<string, string>> = { kinesis: "LimitExceeded", firehose: "ServiceUnavailable" };

/** A complaint of the "never" kind that is about the resource: every record would get it, so none is at fault. */
const ABOUT_RESOURCE = /(stream|group) ?(name|arn|type)|namespace|not permitted on|direct ?put/i;

/** How the services name a member of one record: `records.1.member.data`, `MetricData.member.1.Value`. */
const ABOUT_RECORD = /\b(records|logEvents)\.\d+\.member\b|\bMetricData\.member\.\d/i;

function judge(service: string, code: string, detail: string, status: number): Verdict {
  if (OWN_THROTTLING[service] === stem(code)) return { kind: "throttled" };
  const verdict = VERDICTS.find(([matches]) => matches(code))?.[1];
  if (verdict?.kind === "never" && ABOUT_RESOURCE.test(detail)) {
    return { kind: "fix", fix: "correct its name, or choose one that takes direct puts" };
  }
  if (verdict?.kind === "never" && ABOUT_RECORD.test(detail)) return { kind: "never", clue: "record" };
  if (status === 413) return { kind: "never", clue: "size" };
  if (verdict) return verdict;
  if (status === 429) return { kind: "throttled" };
  if (status === 408 || status === 504) return { kind: "retry", clue: "slow" };
  if ([500, 502, 503].includes(status)) return { kind: "retry" };
  if (status === 407) return { kind: "fix", fix: "put the proxy's user and password in its URL" };
  if (status >= 300 && status < 400) return { kind: "fix", fix: "correct the endpoint; redirects are not followed" };
  return {
    kind: "fix",
    fix: code ? "look the code up in the service's reference" : "check the endpoint and the proxy",
  };
}

/** The kind of an entry's `ErrorCode` inside a 200. Whatever the code, the entry is sent again. */
export const entryFailureKind = (service: string, code: string): FailureKind =>
  judge(service, code, "", 200).kind === "throttled" ? "throttled" : "retry";

/** Services quote the values that they object to, and a bad signature's whole request. Neither belongs in a log. */
const safeDetail = (detail: string) =>
  detail
    .replace(/\s*The Canonical String.*/s, "")
    .replace(/\bValue '.*' at '/s, "Value at '")
    .replace(/\s+/g, " ")
    .replace(/\.? ?$/, "")
    .slice(0, 400);

/** `place` names the resource and its region. */
export function serviceError(service: string, place: string, status: number, code = "", detail = ""): AwsError {
  const said = safeDetail(detail);
  const { kind, fix, clue } = judge(service, code, said, status);
  const cause = [place, code || `HTTP ${status}`, said].filter(Boolean).join(": ");
  return new AwsError(kind, fix ? `${cause}. Fix: ${fix}` : cause, code || undefined, clue);
}

export const foreignReply = (place: string) =>
  new AwsError("retry", `${place}: the reply is not the service's. Fix: check the endpoint and the proxy`);

/** The members of a JSON object; none if `bytes` are anything else. */
export function jsonMembers(bytes: Buffer): Readonly<Record<string, unknown>> {
  try {
    return Object(JSON.parse(bytes.toString()));
  } catch {
    return {};
  }
}

export function replyError(service: string, place: string, reply: Reply): AwsError {
  const { __type, code, message, Message } = jsonMembers(reply.body);
  const firstText = (...values: unknown[]) => values.find((value) => typeof value === "string");
  const type = firstText(__type, reply.header("x-amzn-errortype"), code, reply.header("x-amzn-query-error"));
  const name = type?.replace(/^[^:;]*#/, "").match(/^[\w.]{1,80}/)?.[0];
  return serviceError(service, place, reply.status, name, firstText(message, Message));
}

/** Whether another region might do better. It would not with bad records, or without good credentials. */
export function blamesRegion(error: unknown): boolean {
  if (error instanceof SetupError || (error instanceof DeliveryError && error.kind === "never")) return false;
  return !codeOf(error)?.startsWith("ExpiredToken");
}

/** Of a call that got no answer from the service. */
export function transportError(place: string, error: unknown): DeliveryError {
  if (error instanceof DeliveryError) return error;
  if (error instanceof IssuerDown) return new AwsError("fix", `${place}: ${error.message}`);
  if (error instanceof InputError) return new SetupError("fix", `${place}: ${error.message}`);
  const code = codeOf(error);
  const cause = `${place}: ${messageOf(error).trim() || code}`;
  if (isTlsFailure(error)) {
    return new AwsError("fix", `${cause}. Fix: check the endpoint, or name its certificate authority in CABundle`);
  }
  const broke = error instanceof ClosedBeforeReply || code === "ECONNRESET" || code === "EPIPE";
  return new AwsError("retry", cause, undefined, broke ? "broken" : undefined);
}
