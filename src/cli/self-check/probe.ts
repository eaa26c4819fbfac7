/** One flow of the self-check: something is written on this host, and must come out of a real agent. */
export interface Probe {
  /** Its row in the table. */
  name: string;
  /** The source's entry in the config, without an `Id`. */
  source: object;
  /** The sink's `Format`, if it needs one. */
  format?: string;
  /** Runs once the agent has started, and says what it saw. `until` waits for the lines that have arrived to satisfy it. */
  run(until: (holds: (lines: string[]) => unknown) => Promise<string[]>): Promise<string>;
}
