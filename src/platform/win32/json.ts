/**
 * How .NET's serialiser spells the Windows types that `jsonValue` does not know. Times go through `jsonTime`: an
 * event's own in UTC, a FILETIME in its data as local time.
 */
import { sidLength } from "./decode.js";

const ACCOUNT_DOMAIN = /^S-1-5-21-\d+-\d+-\d+/;

const lengthOf = (sid: string) => sidLength(sid.split("-").length - 3);

/** A SID as the object that the AWS agent sends. */
export function sidJson(sid: string): string {
  const domain = ACCOUNT_DOMAIN.exec(sid)?.[0];
  const head = `{"BinaryLength":${lengthOf(sid)}`;
  // The serialiser leaves out a member that would refer to the object itself.
  if (domain === sid) return `${head},"Value":"${sid}"}`;
  return `${head},"AccountDomainSid":${domain ? sidJson(domain) : "null"},"Value":"${sid}"}`;
}

/** The shortest decimal that reads back as the same 32-bit float: 0.1, not 0.10000000149011612. */
export function shortestFloat(float: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return short;
  }
  return Number(float.toPrecision(9));
}
