/** An error reply. `violation` marks one that a correct client never earns. */
export class Rejection extends Error {
  constructor(code, message, { status = 400, violation = false } = {}) {
    super(message);
    Object.assign(this, { code, status, violation });
  }
}

/** Returns an assertion that rejects the request with `code`, as a violation. */
export const ruleOf = (code) => (holds, message) => {
  if (!holds) throw new Rejection(code, message, { violation: true });
};

export const matches = (value, pattern) => typeof value === "string" && pattern.test(value);
export const isList = (value, min, max) => Array.isArray(value) && value.length >= min && value.length <= max;
export const hasOnly = (object, ...names) => Object.keys(object).every((name) => names.includes(name));
