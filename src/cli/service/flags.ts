export const DEFAULT_SERVICE = "Tailrace";

export interface ServiceFlags {
  name: string;
  config: string;
  stateDir: string;
  listen?: string | undefined;
}

/** The MSI's properties, as it passes them on: blank when unset. */
export type SetupFlags = Partial<Record<"config" | "stateDir" | "listen" | "migrate" | "start", string>>;
