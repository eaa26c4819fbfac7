// Commands for stand-ins/pdh.c.

const spellings = (names) => (Array.isArray(names) ? names : [names, names]);

/** A name is a text, or `[english, local]`. `values` is one value, or a list of `[instance, value]`. */
export function counter(category, name, values) {
  const hasInstances = Array.isArray(values);
  const isRate = spellings(name)[0].endsWith("/sec");
  const pairs = hasInstances ? values.flat() : ["", values];
  return ["counter", ...spellings(category), Number(hasInstances), ...spellings(name), Number(isRate), ...pairs];
}
