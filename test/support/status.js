import { Counters } from "#src/contracts/counters.js";

const STARTED_AT = Date.UTC(2026, 0, 1);

export const actorStatus = (kind, id, more) => ({
  ...new Counters().read(),
  ...{ id, config: "default", kind, type: "Type", state: "running", restarts: 0, ringFill: 0, lagMs: 0 },
  ...more,
});

export const agentStatus = (actors, more) => ({
  ...{ version: "1.2.3", pid: 42, startedAt: STARTED_AT, now: STARTED_AT + 90_000, residentBytes: 100 << 20 },
  ...{
    healthy: true,
    problems: [],
    orphans: [],
    state: { losses: 0 },
    configs: [{ name: "default", file: "appsettings.json" }],
    actors,
  },
  ...more,
});
