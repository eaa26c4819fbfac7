/** A position in a text, for hand-written parsers. */
export class Scanner {
  at = 0;

  constructor(readonly text: string) {}

  get done(): boolean {
    return this.at >= this.text.length;
  }

  sees(expected: string): boolean {
    return this.text.startsWith(expected, this.at);
  }

  /** Moves past `expected` if it comes next. */
  skip(expected: string): boolean {
    const seen = this.sees(expected);
    if (seen) this.at += expected.length;
    return seen;
  }

  /** Moves past a match of `sticky`, which must have the `y` flag. */
  take(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.at;
    const match = sticky.exec(this.text);
    if (match) this.at += match[0].length;
    return match;
  }

  /** The next UTF-16 unit; empty at the end. */
  next(): string {
    return this.text.charAt(this.at++);
  }
}
