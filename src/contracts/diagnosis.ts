/** One thing that `doctor` tried. */
export interface Diagnosis {
  outcome: "ok" | "warning" | "error";
  /** What was found; unless "ok", also the fix. */
  message: string;
}

/** IAM actions that a component needs, and on what. */
export interface Permission {
  actions: readonly string[];
  resource: string;
}
