// The system calls that wrapping a command needs and Node lacks.

import { lazy } from "../base/lazy.js";
import { koffi } from "./koffi.js";

const F_SETFD = 2;
const FD_CLOEXEC = 1;
// The rest are Linux's, on 64-bit machines.
const P_ALL = 0;
const WNOHANG = 1;
const WEXITED = 4;
const WNOWAIT = 0x0100_0000;
const SIGINFO_BYTES = 128;
const SI_PID_AT = 16;
const RETRY_MS = 100;

const libc = lazy(() => {
  const library = koffi().load(null);
  return {
    pipe: library.func("int pipe(void *ends)"),
    fcntl: library.func("int fcntl(int fd, int command, ...)"),
    getsid: library.func("int getsid(int pid)"),
    waitid: library.func("int waitid(int kind, int id, void *info, int options)"),
    waitpid: library.func("int waitpid(int pid, void *status, int options)"),
  };
});

/** Neither end is inherited unless it is handed over. */
export function openPipe(): { readEnd: number; writeEnd: number } {
  const ends = new Int32Array(2);
  if (libc().pipe(ends) !== 0) throw new Error(`cannot make a pipe (error ${koffi().errno()})`);
  for (const end of ends) libc().fcntl(end, F_SETFD, "int", FD_CLOEXEC);
  return { readEnd: ends[0]!, writeEnd: ends[1]! };
}

/** For a container's first process, which inherits every orphan: collects those that have ended. */
export function reapOrphans(command: number): void {
  const { getsid, waitid, waitpid } = libc();
  const retry = setTimeout(reap, RETRY_MS).unref();
  function reap(): void {
    for (;;) {
      const info = Buffer.alloc(SIGINFO_BYTES);
      waitid(P_ALL, 0, info, WEXITED | WNOHANG | WNOWAIT);
      const pid = info.readInt32LE(SI_PID_AT);
      if (pid === 0) return;
      // Node must collect its own children, or it would never hear of their end.
      if (pid === command || getsid(pid) === getsid(0)) return void retry.refresh();
      waitpid(pid, null, WNOHANG);
    }
  }
  process.on("SIGCHLD", reap);
}
