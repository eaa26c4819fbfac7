// Everything from the agent enters the page through `textContent`, so an id can never become markup.

export function element(tag, text, ...children) {
  const made = document.createElement(tag);
  made.textContent = text;
  made.append(...children);
  return made;
}

export function svgPath(className, d) {
  const path = document.createElementNS("http://www.w3.org/2000/svg", "path");
  path.setAttribute("class", className);
  path.setAttribute("d", d);
  return path;
}

/** Leaves unchanged text alone, so that it stays selected. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Sets the text of the elements under `root` that have these `data-field` names. */
export function fill(root, fields) {
  for (const [name, text] of Object.entries(fields)) setText(root.querySelector(`[data-field="${name}"]`), text);
}
