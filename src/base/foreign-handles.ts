let noted = false;

/** A user's code has run on this thread, and may have left timers or sockets that keep the process alive. */
export function noteForeignHandles(): void {
  noted = true;
}

export const hasForeignHandles = (): boolean => noted;
