let supervising = false;

/** Marks this thread as the one that answers for every flow. */
export function forbidBlocking(): void {
  supervising = true;
}

/**
 * Whether this thread may make a synchronous call on a path that a config names. Such a path can be on a share that
 * hangs, so the running agent leaves that call to the actor, which can be abandoned.
 */
export const mayBlock = (): boolean => !supervising;
