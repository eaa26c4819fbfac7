/** A shard's allowance: `take(now)` says whether one more entry fits. It refills evenly, and saves up to `burst`. */
export function evenShard(perSecond, burst = perSecond) {
  let tokens = burst;
  let at;
  return (now) => {
    tokens = Math.min(burst, tokens + ((now - (at ?? now)) * perSecond) / 1000);
    at = now;
    return tokens >= 1 && tokens-- > 0;
  };
}

/** The same, counted anew in each second. */
export function steppedShard(perSecond) {
  let second;
  let taken = 0;
  return (now) => {
    if (second !== Math.floor(now / 1000)) [second, taken] = [Math.floor(now / 1000), 0];
    return taken++ < perSecond;
  };
}
