import { codeOf } from "./errors.js";

/** What file systems that cannot flush answer. EISDIR is libuv's name for Windows' "incorrect function". */
const CANNOT_FLUSH = ["EINVAL", "ENOTSUP", "ENOSYS", "EISDIR"];

/** For the `catch` of a flush on a file system that the user chose, which may have none. */
export function unlessUnflushable(error: unknown): void {
  if (!CANNOT_FLUSH.includes(codeOf(error) ?? "")) throw error;
}
