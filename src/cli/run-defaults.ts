/** Under the ten seconds that container engines allow. */
export const DEFAULT_STOP_SECONDS = 9;
/** Records live in rings, outside the heap, so an actor needs little of this. */
export const DEFAULT_HEAP_LIMIT_MB = 192;
/** How much of the stop timeout a last drain may take. The rest is for queueing what it could not deliver. */
export const DELIVERY_SHARE = 0.55;
