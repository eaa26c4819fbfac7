const MOST_QUOTED = 120;

/** A pattern gave no answer for a text. The message names the pattern and the fix, and never the text. */
export class PatternTimeout extends Error {
  constructor(pattern: string) {
    const shown = pattern.length > MOST_QUOTED ? `${pattern.slice(0, MOST_QUOTED)}...` : pattern;
    super(
      `the pattern "${shown}" gave no answer for a record within 100 ms. ` +
        "Fix: anchor it with ^, and remove backreferences and repeats that can match the same text in several ways",
    );
  }
}
