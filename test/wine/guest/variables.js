export { expandEnvironment } from "#src/templates/variables.js";
