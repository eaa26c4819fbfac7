/** Decides which clock a time prints in. "unzoned" prints as it was written, and as an instant is host time. */
export type TimeKind = "utc" | "local" | "unzoned";

/** A time with .NET's precision of 100 ns. */
export interface Time {
  readonly epochMs: number;
  /** Units of 100 ns beyond `epochMs`, from 0 to 9999. */
  readonly ticks: number;
  readonly kind: TimeKind;
}
